import { rm } from 'node:fs/promises';
import type { Tethered } from '../../../src/stores/embedded/tether.ts';
import { until } from '../until.ts';

export const START_TIMEOUT_MS = 60_000;

export interface TestServer {
  url: string;
  port: number;
  /** Of the current run; a restart changes it. */
  readonly pid: number;
  dir: string;
  running(): boolean;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
  /** SIGKILL; waits for the exit. */
  kill(): Promise<void>;
  /** Starts again on the same port and data, after a clean shutdown if it is still running. */
  restart(): Promise<void>;
}

interface Launch extends Pick<TestServer, 'url' | 'port' | 'dir'> {
  spawn(): Tethered;
  /** Throws until the server answers. */
  probe(): Promise<unknown>;
  shutdownSignal: NodeJS.Signals;
  /** Runs before a SIGKILL, and returns what to wait for after it. */
  beforeKill?(pid: number): Promise<() => Promise<unknown>>;
}

export async function launch({ spawn, probe, shutdownSignal, beforeKill, ...place }: Launch): Promise<TestServer> {
  let child: Tethered;

  async function start() {
    child = spawn();
    try {
      const settled = async () => !child.running() || probe().then(() => true);
      await until(settled, { timeoutMs: START_TIMEOUT_MS, what: 'its first answer' });
      if (!child.running()) throw new Error(`It ended with ${await child.exited}`);
    } catch (error) {
      await child.stop('SIGKILL');
      throw new Error(`The server for ${place.url} did not start. ${error}\n${child.output()}`, { cause: error });
    }
  }

  async function kill() {
    const afterKill = child.running() ? await beforeKill?.(child.pid as number) : undefined;
    await child.stop('SIGKILL');
    await afterKill?.();
  }

  await start();
  return {
    ...place,
    get pid() {
      return child.pid as number;
    },
    running: () => child.running(),
    kill,
    async restart() {
      await child.stop(shutdownSignal);
      await start();
    },
    async stop() {
      await child.stop();
      await rm(place.dir, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** Runs `build`; if it fails, stops the servers that it had put on the list. */
export async function orStopAll<T>(servers: TestServer[], build: () => Promise<T>): Promise<T> {
  try {
    return await build();
  } catch (error) {
    await stopAll(servers);
    throw error;
  }
}

export async function stopAll(servers: TestServer[]): Promise<void> {
  await Promise.all(servers.map((server) => server.stop()));
}
