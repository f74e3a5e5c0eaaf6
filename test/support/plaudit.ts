import { randomBytes } from 'node:crypto';
import { inject, onTestFinished } from 'vitest';
import { createLogger } from '../../src/app/logger.ts';
import { openService } from '../../src/app/service.ts';
import { buildApp } from '../../src/http/app.ts';
import { verifyAll } from '../../src/jobs/verify.ts';
import { work } from '../../src/jobs/work.ts';
import type { ProjectionDefinition } from '../../src/projector/definition.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { readStatus } from '../../src/telemetry/status.ts';
import { apiAt } from './api.ts';
import { until } from './until.ts';

export type Database = 'mysql' | 'postgres' | 'citus';
export const HAS_CITUS = inject('citusUrl') !== undefined;
export const DATABASES: Database[] = HAS_CITUS ? ['mysql', 'postgres', 'citus'] : ['mysql', 'postgres'];

export const dialectOf = (database: Database) => (database === 'citus' ? 'postgres' : database);

/** Each test file has a database of its own, so that its scans do not wade through other files' keys. */
function sharedRedisUrl() {
  const url = new URL(inject('redisUrl'));
  if (inject('redisDatabases') > 1)
    url.pathname = String(Number(process.env.VITEST_WORKER_ID) % inject('redisDatabases'));
  return url.href;
}

/** The variables for a new installation on the shared servers, under a prefix of its own. */
export function installation(database: Database = 'mysql', more: Record<string, string> = {}): Record<string, string> {
  return {
    REDIS_URL: more.REDIS_CLUSTER || more.REDIS_SENTINELS ? '' : sharedRedisUrl(),
    DATABASE_URL: inject(`${database}Url`),
    PLAUDIT_PREFIX: `t${randomBytes(5).toString('hex')}`,
    PLAUDIT_PARTITIONS: '4',
    PLAUDIT_SHARDS: '3',
    // Test files compete for the cores, and a stalled process must not pass for a stalled Redis.
    PLAUDIT_REDIS_TIMEOUT_MS: '20000',
    PORT: '0',
    ...more,
  };
}

export interface Options {
  clock?: () => number;
  hostClock?: () => number;
  projections?: ProjectionDefinition[];
  /** False leaves the projections alone until `startWorker` is called. */
  worker?: boolean;
  /** True for an instance that a `beforeAll` starts. It is then the caller's to stop. */
  shared?: boolean;
}

export type Plaudit = Awaited<ReturnType<typeof startPlaudit>>;

/** Runs an API and a worker in this process. Call it twice with the same variables for two on one installation. */
export async function startPlaudit(env: Record<string, string>, options: Options = {}) {
  const settings = parseSettings(env);
  const logs: { level: string; msg: string; [field: string]: unknown }[] = [];
  const logger = createLogger('info', { write: (line) => void logs.push(JSON.parse(line)) });
  const service = await openService(settings, {
    logger,
    clock: options.clock,
    hostClock: options.hostClock,
    projections: options.projections,
  });
  const app = await buildApp(service);
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  const workers: (() => Promise<void>)[] = [];

  /** Returns a function that stops the worker. */
  function startWorker(only?: string[]) {
    const stop = new AbortController();
    const running = work(service, stop.signal, only);
    const stopWorker = () => {
      stop.abort();
      return running;
    };
    workers.push(stopWorker);
    return stopWorker;
  }

  let stopping: Promise<void> | undefined;
  async function stopAll() {
    const closed = app.close();
    app.server.closeAllConnections();
    await Promise.all([closed, ...workers.map((stopWorker) => stopWorker())]);
    await service.close();
  }
  const stop = () => {
    stopping ??= stopAll();
    return stopping;
  };

  if (options.worker !== false) startWorker();
  if (!options.shared) onTestFinished(stop);
  return {
    ...apiAt(url, settings.PLAUDIT_ADMIN_KEYS[0]),
    env,
    url,
    service,
    logs,
    startWorker,
    stopWorkers: () => Promise.all(workers.map((stopWorker) => stopWorker())),
    stop,

    /** Waits until the named projections, or all, have applied everything. */
    async caughtUp(...names: string[]) {
      await until(
        async () => {
          const { projections } = await readStatus(service);
          const behind = projections.filter(
            ({ name, lag }) => lag !== 0 && (names.length === 0 || names.includes(name)),
          );
          if (behind.length > 0) throw new Error(JSON.stringify(behind));
          return true;
        },
        { what: 'the projections to catch up' },
      );
    },

    /** Runs `verify`, and returns what it found or could not compare. */
    async drift({ repair = false, only }: { repair?: boolean; only?: string[] } = {}) {
      const found: Record<string, unknown>[] = [];
      const results = await verifyAll(service, {
        stop: new AbortController().signal,
        repair,
        only,
        onDifference: (subject, difference) => found.push({ subject, ...difference }),
      });
      for (const [subject, { skipped, unmendable }] of results)
        for (const what of [...skipped, ...unmendable]) found.push({ subject, skipped: what });
      return found;
    },
  };
}
