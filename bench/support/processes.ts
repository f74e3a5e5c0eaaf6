import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { spawnTethered, type Tethered } from '../../src/stores/embedded/tether.ts';
import { until } from '../../test/support/until.ts';
import type { Stage } from './stage.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** /proc counts in hundredths of a second on every Linux. */
const TICK_MICROSECONDS = 10_000;
const START_TIMEOUT_MS = 90_000;
const COMMAND_TIMEOUT_MS = 1_200_000;
const RSS_POLL_MS = 50;
const KEPT_LINES = 20;

export type Env = Record<string, string>;
export type Server = Tethered & { pid: number };

/** User and system time of all threads, and of ended children such as Redis's AOF rewrite. */
export function cpuMicroseconds(pids: readonly number[]): number {
  const ticks = pids.flatMap((pid) =>
    readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ')
      .slice(11, 15),
  );
  return ticks.reduce((sum, field) => sum + Number(field), 0) * TICK_MICROSECONDS;
}

export function peakRssMb(pid: number): number {
  return (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024) / 1e6;
}

/** Nothing else is inherited, so a REDIS_URL in the caller's shell can never take the load. */
function isolated(env: Env): Env {
  return { PATH: process.env.PATH ?? '', NODE_ENV: 'production', ...env };
}

/** Starts Node, and waits until it prints `ready`. Returns that pattern's first group too. */
export async function startNode(stage: Stage, args: string[], env: Env, ready: RegExp): Promise<[Server, string]> {
  const child = spawnTethered(process.execPath, args, { cwd: ROOT, env: isolated(env) });
  stage.defer(() => child.stop());
  await until(() => !child.running() || ready.test(child.output()), {
    timeoutMs: START_TIMEOUT_MS,
    what: args.join(' '),
  });
  if (!child.running() || !child.pid) throw new Error(`node ${args.join(' ')} ended:\n${child.output()}`);
  return [{ ...child, pid: child.pid }, ready.exec(child.output())?.[1] ?? ''];
}

export interface Finished {
  seconds: number;
  peakRssMb: number;
}

/** Runs Node to its end, which must be a success. */
export async function runNode(args: string[], env: Env, onLine?: (line: string) => void): Promise<Finished> {
  const started = performance.now();
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    env: isolated(env),
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: COMMAND_TIMEOUT_MS,
  });
  let lines: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => {
      lines = [...lines.slice(-KEPT_LINES), line];
      onLine?.(line);
    });
  }
  let peak = 0;
  const watch = setInterval(() => {
    if (child.pid) peak = Math.max(peak, peakRssMb(child.pid));
  }, RSS_POLL_MS);
  child.once('exit', () => clearInterval(watch));
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`node ${args.join(' ')} ended with ${code}:\n${lines.join('\n')}`);
  return { seconds: (performance.now() - started) / 1000, peakRssMb: peak };
}
