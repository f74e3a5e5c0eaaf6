import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findEmbedded, startEmbedded } from '../../src/stores/embedded/index.ts';
import { tempDir } from '../support/servers/index.ts';
import { until } from '../support/until.ts';
import { descendantsOf, living, query, storePids } from './support.ts';

async function redisCall(url: string, command: string, ...args: string[]) {
  const client = new Redis(url, { retryStrategy: null }).on('error', () => {});
  return client.call(command, ...args).finally(() => client.disconnect());
}

async function start(dataDir: string, { sql = false, say = (_: string) => {} } = {}) {
  const stores = await startEmbedded({ dataDir, redis: true, sql, say });
  onTestFinished(stores.stop);
  return stores;
}

async function startOwner(dataDir: string) {
  const owner = spawn(process.execPath, ['--import', 'tsx', join(import.meta.dirname, 'owner.ts'), dataDir], {
    detached: true,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void owner.kill('SIGKILL'));
  const exited = once(owner, 'exit');
  for await (const line of createInterface(owner.stdout)) {
    return { ...JSON.parse(line), pid: owner.pid, exited, family: await descendantsOf(owner.pid) };
  }
  throw new Error('The owner ended before its stores were up');
}

const allGone = (pids: number[]) => until(async () => (await living(pids)).length === 0, { what: 'processes to end' });

// These share a folder because creating a PGlite database takes seconds.
describe('both stores', () => {
  const dataDir = join(tempDir('embedded'), 'a "folder" with spaces');

  test('start after an interrupted first start, outlive Ctrl-C until stopped, and leave no process', async () => {
    mkdirSync(join(dataDir, 'postgres.partial'), { recursive: true });
    writeFileSync(join(dataDir, 'postgres.partial', 'PG_VERSION'), '1');
    const owner = await startOwner(dataDir);
    expect(await findEmbedded(dataDir)).toEqual({ redisUrl: owner.redisUrl, databaseUrl: owner.databaseUrl });
    await expect(start(dataDir)).rejects.toThrow(`already running on ${dataDir}, as process ${owner.pid}`);

    process.kill(-owner.pid, 'SIGINT');
    expect(await owner.exited).toEqual([0, null]);
    await allGone(owner.family);
    expect(await findEmbedded(dataDir)).toBeUndefined();

    const again = await start(dataDir, { sql: true });
    expect(await redisCall(again.redisUrl, 'GET', 'last-word')).toBe('said');
    expect(await query(again.databaseUrl, 'TABLE last_word')).toEqual([]);
    expect(again.databaseUrl).toBe(owner.databaseUrl);
  });

  test('end when their owner is killed', async () => {
    const owner = await startOwner(dataDir);
    expect(owner.family).toEqual(expect.arrayContaining(storePids(dataDir)));
    process.kill(owner.pid, 'SIGKILL');
    await allGone(owner.family);
    expect(await findEmbedded(dataDir)).toBeUndefined();
  });

  test('keep committed data when everything is killed and the AOF ends in half a command', async () => {
    const owner = await startOwner(dataDir);
    await redisCall(owner.redisUrl, 'SET', 'kept', 'yes');
    await redisCall(owner.redisUrl, 'CONFIG', 'SET', 'appendfsync', 'always');
    await redisCall(owner.redisUrl, 'SET', 'flushed', 'yes');
    await query(owner.databaseUrl, 'CREATE TABLE kept AS SELECT 1 AS n');
    const stores = storePids(dataDir);
    for (const pid of [owner.pid, ...stores]) process.kill(pid, 'SIGSTOP');
    for (const pid of [...stores, owner.pid]) process.kill(pid, 'SIGKILL');
    await allGone([owner.pid, ...owner.family]);
    const aofDir = join(dataDir, 'redis', 'appendonlydir');
    const tail = readdirSync(aofDir).find((name) => name.endsWith('.incr.aof'));
    appendFileSync(join(aofDir, tail), '*3\r\n$3\r\nSET\r\n$4\r\nke');

    const again = await start(dataDir, { sql: true });
    expect(await redisCall(again.redisUrl, 'GET', 'kept')).toBe('yes');
    expect(await query(again.databaseUrl, 'TABLE kept')).toEqual([{ n: 1 }]);
  });

  test('replace those that outlived their owner and its watchdogs', async () => {
    const owner = await startOwner(dataDir);
    const orphans = storePids(dataDir);
    for (const pid of owner.family) if (!orphans.includes(pid)) process.kill(pid, 'SIGKILL');
    process.kill(owner.pid, 'SIGKILL');
    await owner.exited;
    expect(await living(orphans)).toHaveLength(2);

    await start(dataDir);
    expect(await living(orphans)).toEqual([]);
  });

  test('keep their files from other users', () => {
    const entries = readdirSync(dataDir, { recursive: true, encoding: 'utf8' });
    expect(entries).toContain(join('postgres', 'PG_VERSION'));
    // PGlite ignores the umask for this cache of its catalog. The folders above it are closed.
    const data = entries.filter((entry) => !entry.endsWith('pg_internal.init'));
    expect(data.filter((entry) => statSync(join(dataDir, entry)).mode & 0o077)).toEqual([]);
  });
});

test('Redis wants its password, persists and never evicts', async () => {
  const { redisUrl, databaseUrl } = await start(tempDir('embedded'));
  expect(databaseUrl).toBeUndefined();
  const setting = async (name: string) => Object.values(await redisCall(redisUrl, 'CONFIG', 'GET', name)).at(-1);
  expect(await Promise.all(['appendonly', 'maxmemory-policy', 'bind'].map(setting))).toEqual([
    'yes',
    'noeviction',
    '127.0.0.1',
  ]);
  await expect(redisCall(redisUrl.replace(/:\w+@/, ':wrong@'), 'PING')).rejects.toThrow();
});

test('a store that dies comes back at the same address, and one that cannot is reported', async () => {
  const dataDir = tempDir('embedded');
  const said: string[] = [];
  const stores = await start(dataDir, { say: (message) => void said.push(message) });
  process.kill(storePids(dataDir)[0], 'SIGKILL');
  await until(() => said.length > 0 && redisCall(stores.redisUrl, 'PING'));
  expect(said).toEqual(['The embedded Redis ended (signal SIGKILL); starting it again.']);

  writeFileSync(join(dataDir, 'redis', 'appendonlydir', 'appendonly.aof.manifest'), 'damaged\n');
  process.kill(storePids(dataDir)[0], 'SIGKILL');
  expect((await stores.failed).message).toMatch(/Redis keeps ending.*manifest.*redis-check-aof/s);
});

test('of several starts at once exactly one runs', async () => {
  const dataDir = tempDir('embedded');
  const results = await Promise.allSettled([1, 2, 3].map(() => start(dataDir)));
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected', 'rejected']);
});

test('a process that merely has the id of a dead one neither blocks a start nor is ended by it', async () => {
  const dataDir = tempDir('embedded');
  const bystander = spawn('cat');
  onTestFinished(() => void bystander.kill());
  mkdirSync(join(dataDir, 'run'));
  for (const role of ['owner', 'store']) {
    writeFileSync(join(dataDir, 'run', `${role}-${bystander.pid}-0123456789abcdef`), '{"redisUrl":"redis://stale"}');
  }
  expect(await findEmbedded(dataDir)).toBeUndefined();
  await start(dataDir);
  expect(await living([bystander.pid])).toEqual([bystander.pid]);
});

test('a new data folder is closed to other users', async () => {
  const dataDir = join(tempDir('embedded'), 'new');
  await start(dataDir);
  expect(statSync(dataDir).mode & 0o777).toBe(0o700);
});

test('a folder of a newer format is refused and left alone', async () => {
  const dataDir = tempDir('embedded');
  writeFileSync(join(dataDir, 'format.json'), '{"version":2}');
  await expect(start(dataDir)).rejects.toThrow(/has format 2.*Upgrade Plaudit/);
  expect(readdirSync(dataDir)).toEqual(['format.json']);
});

test('a damaged database is never replaced by an empty one', async () => {
  const dataDir = tempDir('embedded');
  mkdirSync(join(dataDir, 'postgres', 'base'), { recursive: true });
  await expect(start(dataDir, { sql: true })).rejects.toThrow(/no PG_VERSION.*restore it from a backup/s);
  expect(readdirSync(join(dataDir, 'postgres'))).toEqual(['base']);
  expect(storePids(dataDir)).toEqual([]);
});

test('a data folder that cannot be made names the setting', async () => {
  const file = join(tempDir('embedded'), 'file');
  writeFileSync(file, '');
  await expect(start(join(file, 'data'))).rejects.toThrow('Set PLAUDIT_DATA_DIR');
});
