import { chownSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { freePort } from '../../../src/stores/embedded/free-port.ts';
import { isRoot } from '../../../src/stores/embedded/package-managers.ts';
import { run } from '../../../src/stores/embedded/run.ts';
import { spawnTethered } from '../../../src/stores/embedded/tether.ts';
import { until } from '../until.ts';
import { binary } from './binaries.ts';
import { type DatabaseOptions, databaseCertificate, type TestDatabase, userInfo } from './database.ts';
import { processes } from './processes.ts';
import { binaryOf, chosenRelease } from './releases.ts';
import { launch, START_TIMEOUT_MS } from './server.ts';
import { tempDir } from './temp-dir.ts';

const NOBODY = { uid: 65_534, gid: 65_534 };
const WITHOUT_FSYNC = ['fsync=off', 'synchronous_commit=off', 'full_page_writes=off'];

/** PostgreSQL and PgBouncer refuse to run as root: the user to run them as, and a folder of that user's. */
export function unprivilegedDir(label: string) {
  const dir = tempDir(label);
  if (isRoot()) chownSync(dir, NOBODY.uid, NOBODY.gid);
  return { dir, user: isRoot() ? NOBODY : undefined };
}

/** PostgreSQL in UTF-8 with the environment's collation, and an empty database `plaudit`. */
export async function startPostgres(options: DatabaseOptions & { binFolder?: string } = {}): Promise<TestDatabase> {
  const { args = [], password, release = chosenRelease('postgres'), binFolder } = options;
  const own = binFolder && { path: join(binFolder, 'postgres'), env: process.env };
  const { path, env } = own || (release ? binaryOf(release) : await binary('postgres'));
  const port = await freePort();
  const { dir, user } = unprivilegedDir('postgres');
  // A server that connects to others looks for certificates in its home.
  const as = { env: { ...env, HOME: dir }, cwd: dir, ...user };
  const write = (name: string, content: string | Buffer) => {
    writeFileSync(join(dir, name), content, { mode: 0o600 });
    if (user) chownSync(join(dir, name), user.uid, user.gid);
  };

  const initdb = join(dirname(realpathSync(path)), 'initdb');
  const create = ['-D', 'data', '--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-sync'];
  if (password) write('password', password);
  await run(initdb, [...create, ...(password ? ['--pwfile=password'] : [])], { ...as, timeoutMs: START_TIMEOUT_MS });
  const files = options.tls ? await databaseCertificate() : undefined;
  if (files) {
    write('data/server.crt', readFileSync(files.certFile));
    write('data/server.key', readFileSync(files.keyFile));
  }
  const rule = `${files ? 'hostssl' : 'host'} all all 127.0.0.1/32 ${password ? 'scram-sha-256' : 'trust'}`;
  write('data/pg_hba.conf', `${rule}\n`);

  const settings = [
    'listen_addresses=127.0.0.1',
    `port=${port}`,
    'unix_socket_directories=',
    'max_connections=500',
    // Files in the data folder go with it; POSIX shared memory would outlive a killed server.
    'dynamic_shared_memory_type=mmap',
    ...(files ? ['ssl=on'] : []),
    ...(options.fast ? WITHOUT_FSYNC : []),
  ].flatMap((setting) => ['-c', setting]);

  const query = files ? `?sslmode=verify-full&sslrootcert=${encodeURIComponent(files.certFile)}` : '';
  const urlOf = (database: string) =>
    `postgres://${userInfo('postgres', password)}@127.0.0.1:${port}/${database}${query}`;
  const server = await launch({
    url: urlOf('plaudit'),
    port,
    dir,
    // SIGQUIT ends the backends at once, too.
    spawn: () => spawnTethered(path, ['-D', 'data', ...settings, ...args], { ...as, stopSignal: 'SIGQUIT' }),
    async probe() {
      const client = new pg.Client({ connectionString: urlOf('postgres'), ssl: false });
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
  return Object.assign(server, { caFile: files?.certFile });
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
