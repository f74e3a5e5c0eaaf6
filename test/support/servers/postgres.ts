import { chownSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { freePort } from '../../../src/stores/embedded/free-port.ts';
import { isRoot } from '../../../src/stores/embedded/package-managers.ts';
import { run } from '../../../src/stores/embedded/run.ts';
import { spawnTethered } from '../../../src/stores/embedded/tether.ts';
import { until } from '../until.ts';
import { binary } from './binaries.ts';
import { processes } from './processes.ts';
import { launch, START_TIMEOUT_MS, type TestServer } from './server.ts';
import { tempDir } from './temp-dir.ts';

/** PostgreSQL refuses to run as root. */
const NOBODY = { uid: 65_534, gid: 65_534 };
const WITHOUT_FSYNC = ['fsync=off', 'synchronous_commit=off', 'full_page_writes=off'];

/** PostgreSQL in UTF-8 with the environment's collation, and an empty database `plaudit`. */
export async function startPostgres({
  args = [],
  fast = false,
}: {
  args?: string[];
  fast?: boolean;
} = {}): Promise<TestServer> {
  const { path, env } = await binary('postgres');
  const port = await freePort();
  const dir = tempDir('postgres');
  if (isRoot()) chownSync(dir, NOBODY.uid, NOBODY.gid);
  const options = { env, cwd: dir, ...(isRoot() ? NOBODY : {}) };
  const initdb = join(dirname(realpathSync(path)), 'initdb');
  const create = ['-D', dir, '--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-sync'];
  await run(initdb, create, { ...options, timeoutMs: START_TIMEOUT_MS });

  const settings = [
    'listen_addresses=127.0.0.1',
    `port=${port}`,
    'unix_socket_directories=',
    'max_connections=500',
    // Files in the data folder go with it; POSIX shared memory would outlive a killed server.
    'dynamic_shared_memory_type=mmap',
    ...(fast ? WITHOUT_FSYNC : []),
  ].flatMap((setting) => ['-c', setting]);

  return launch({
    url: `postgres://postgres@127.0.0.1:${port}/plaudit`,
    port,
    dir,
    // SIGQUIT ends the backends at once, too.
    spawn: () => spawnTethered(path, ['-D', dir, ...settings, ...args], { ...options, stopSignal: 'SIGQUIT' }),
    async probe() {
      const client = new pg.Client({ host: '127.0.0.1', port, user: 'postgres', database: 'postgres', ssl: false });
      await client.connect();
      try {
        const { rowCount } = await client.query("SELECT FROM pg_database WHERE datname = 'plaudit'");
        if (!rowCount) await client.query('CREATE DATABASE plaudit');
      } finally {
        await client.end();
      }
    },
    shutdownSignal: 'SIGINT',
    beforeKill: killBackends,
  });
}

/** Backends outlive a killed postmaster, go on committing, and keep a new one from starting. A crash takes them all. */
async function killBackends(postmaster: number) {
  process.kill(postmaster, 'SIGSTOP');
  const backends = (await processes()).filter(({ parent }) => parent === postmaster).map(({ pid }) => pid);
  // The stopped postmaster reaps none of them, so these ids cannot have been reused.
  for (const pid of backends) process.kill(pid, 'SIGKILL');
  return () =>
    until(async () => !(await processes()).some(({ pid }) => backends.includes(pid)), { what: 'the backends to end' });
}
