import { fileURLToPath } from 'node:url';
import Fastify from 'fastify';
import { validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';
import { createPool, type Pool } from 'mysql2/promise';
import { z } from 'zod';
import { keepTicksFast } from '../../src/cli/tune-v8.ts';
import type { Env } from '../support/processes.ts';
import type { Stage } from '../support/stage.ts';

// A baseline is one file: a function that starts it, and the processes that this function runs from the same file.

/** Enough commits at once for InnoDB to share one sync among many. */
const POOL_CONNECTIONS = 32;

export const LIKE = '/v1/boards/:board/items/:item/votes/:voter';
export const id = z.string().min(1).max(255);
export const likeSchema = { params: z.object({ board: id, item: id, voter: id }) };

export function liked(changed: boolean): { changed: boolean; value: number; previous: number } {
  return { changed, value: 1, previous: changed ? 0 : 1 };
}

export function setting(name: string): string {
  return z.string().parse(process.env[name]);
}

export function openPool(): Pool {
  return createPool({ uri: setting('DATABASE_URL'), connectionLimit: POOL_CONNECTIONS, trace: false });
}

function createApp() {
  return Fastify().setValidatorCompiler(validatorCompiler).withTypeProvider<ZodTypeProvider>();
}

/** Returns the URL. */
export function listen(addRoutes: (app: ReturnType<typeof createApp>) => void): Promise<string> {
  const app = createApp();
  addRoutes(app);
  return app.listen({ host: '127.0.0.1', port: 0, backlog: 4096 });
}

/** Runs the named role if `module` is this process's program. Returns the way to start a role as a process. */
export function processesOf<Role extends string>(module: string, roles: Record<Role, () => Promise<unknown>>) {
  const file = fileURLToPath(module);
  const [, own] = Object.entries<() => Promise<unknown>>(roles).find(([role]) => role === process.argv[2]) ?? [];
  if (process.argv[1] === file) {
    // It helps any Node server, so the baselines get it too.
    keepTicksFast();
    void own?.().then((url) => console.log(`ready: ${url}`));
  }

  return async (stage: Stage, role: Role, env: Env = {}): Promise<{ pid: number; url: string }> => {
    // Loaded here, so that a baseline's process does not carry the harness.
    const { startNode } = await import('../support/processes.ts');
    const [{ pid }, url] = await startNode(stage, ['--import', 'tsx', file, role], env, /ready: (\S+)/);
    return { pid, url };
  };
}
