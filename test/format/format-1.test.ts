import { readFileSync, writeFileSync } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import { Redis } from 'ioredis';
import { describe, expect, test } from 'vitest';
import { SqlStore } from '../../src/stores/sql/store.ts';
import { scoresOf } from '../support/load.ts';
import { DATABASES, installation, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { dump } from './dump.ts';

// The fixture is synthetic data as format 1 stored it. It is never written again: a later format adds its own.
const FIXTURE = 'test/fixtures/format-1.json';
const WRITTEN_AT = Date.UTC(2027, 0, 1, 12);
const keyed = (key) => ({ headers: { 'idempotency-key': key } });

test.runIf(process.env.PLAUDIT_WRITE_FIXTURE)('writes the fixture', async () => {
  let now = WRITTEN_AT;
  const env = installation('mysql', {
    PLAUDIT_PARTITIONS: '2',
    PLAUDIT_SHARDS: '2',
    PLAUDIT_VOTER_IDLE_SECONDS: '600',
  });
  const plaudit = await startPlaudit(env, { clock: () => now });
  const { log } = plaudit.service;
  const posts = await plaudit.createBoard({ mode: 'updown' }, 'posts');
  const idol = await plaudit.createBoard({ mode: 'tally', allowance: { perDay: 3, timeZone: 'UTC' } }, 'idol');
  await plaudit.ok('PUT', posts.itemPath('A'), { owner: 'ann', scope: 'news', meta: { title: 'Ä' } });
  await plaudit.ok('DELETE', posts.itemPath('gone'));
  await posts.batch([
    { item: 'A', voter: 'idle' },
    { item: 'é😀', voter: 'idle', value: -1 },
  ]);
  await plaudit.caughtUp();
  await plaudit.ok('POST', '/v1/owners/ann/notifications/read');
  await plaudit.ok('POST', `${idol.path}/votes`, {
    import: true,
    votes: [{ item: 'T', voter: 'idle', count: 2, key: 'row 1' }],
  });
  await plaudit.caughtUp();
  now += 700_000;
  for (const partition of log.partitions.all) await log.eviction.evictIdle(log.gate, partition);
  await posts.batch([
    { item: 'A', voter: 'cheat' },
    { item: 'B', voter: 'active' },
  ]);
  await plaudit.ok('PUT', `${posts.voterPath('cheat')}/ban`);
  await plaudit.ok('POST', `${idol.voterPath('fan')}/credits`, { amount: 5 }, keyed('paid'));
  await plaudit.ok('POST', idol.votePath('T', 'fan'), { count: 4 }, keyed('ballot'));
  await plaudit.caughtUp();
  await plaudit.stopWorkers();
  // These two are in the streams alone.
  await posts.batch([
    { item: 'B', voter: 'pending 1' },
    { item: 'B', voter: 'pending 2' },
  ]);

  const sections = Object.entries(await dump(plaudit.service)).map(([name, value]) => {
    const text = Array.isArray(value)
      ? `[\n${value.map((line) => JSON.stringify(line)).join(',\n')}\n]`
      : JSON.stringify(value, null, 1);
    return `"${name}": ${text}`;
  });
  writeFileSync(FIXTURE, `{\n${sections.join(',\n')}\n}\n`.replaceAll(env.PLAUDIT_PREFIX, 'PREFIX'), { flag: 'wx' });
  expect(JSON.parse(readFileSync(FIXTURE, 'utf8')).rows.length).toBeGreaterThan(0);
});

async function load(database, withRedis) {
  const env = installation(database, { PLAUDIT_PARTITIONS: '' });
  const { schema, rows, commands } = JSON.parse(readFileSync(FIXTURE, 'utf8').replaceAll('PREFIX', env.PLAUDIT_PREFIX));
  const sql = await SqlStore.open(env.DATABASE_URL);
  for (const statement of schema[database]) await sql.query(statement);
  for (const { table, row } of rows) {
    const columns = Object.keys(row);
    await sql.query(
      `INSERT INTO ${table} ("${columns.join('", "')}") VALUES (${columns.map(() => '?')})`,
      Object.values(row),
    );
  }
  await sql.close();
  const redis = new Redis(env.REDIS_URL);
  for (const [name, ...args] of withRedis ? commands : []) await redis.call(name, ...args);
  redis.disconnect();
  return env;
}

describe.each(DATABASES)('on %s', (database) => {
  test.each([
    ['both stores', true],
    ['SQL alone', false],
  ])('data in format 1 opens whole from %s', async (_, withRedis) => {
    const plaudit = await startPlaudit(await load(database, withRedis), { clock: () => WRITTEN_AT + 800_000 });
    const [posts, idol] = [plaudit.board('posts'), plaudit.board('idol')];
    await plaudit.caughtUp();

    const scores = { A: 1, B: withRedis ? 3 : 1, 'é😀': -1 };
    expect(await until(() => scoresOf(posts))).toEqual(scores);
    expect(await until(() => scoresOf(posts, 'window=hour'))).toEqual(scores);
    expect(await posts.ranking('order=hot&scope=news&voter=idle')).toMatchObject([
      { item: 'A', meta: { title: 'Ä' }, vote: 1 },
    ]);
    expect(await plaudit.ok('GET', '/v1/owners/ann')).toMatchObject({ up: 1 });
    expect(await plaudit.ok('GET', '/v1/owners/ann/notifications')).toMatchObject({
      notifications: [{ voter: 'cheat', others: 1 }],
    });
    expect(await posts.vote('B', 'active')).toMatchObject({ changed: false });
    expect((await plaudit.request('PUT', posts.votePath('gone', 'u1'))).body.code).toBe('item_removed');
    expect((await plaudit.request('PUT', posts.votePath('B', 'cheat'))).body.code).toBe('voter_banned');
    expect(await plaudit.ok('POST', idol.votePath('T', 'fan'), { count: 4 }, keyed('ballot'))).toMatchObject({
      previous: 0,
      value: 4,
    });
    expect(await plaudit.ok('GET', `${idol.voterPath('fan')}/allowance`)).toMatchObject({ daily: 0, credits: 4 });
    await plaudit.ok('POST', `${idol.path}/votes?wait=visible`, {
      import: true,
      votes: [{ item: 'T', voter: 'idle', count: 2, key: 'row 1' }],
    });
    await plaudit.ok('DELETE', `${posts.voterPath('cheat')}/ban?wait=visible`);
    expect([(await idol.item('T')).up, (await posts.item('A')).up]).toEqual([6, 2]);
    expect(await plaudit.drift()).toEqual([]);
  });

  test('the released migration is unchanged', () => {
    const statements = readFileSync(`migrations/${database}/001-log.sql`, 'utf8')
      .replace(/^--.*/gm, '')
      .replaceAll('{prefix}', 'PREFIX')
      .split(';');
    const now = statements.map((statement) => statement.trim().replace(/\s+/g, ' ')).filter(Boolean);
    const released = JSON.parse(readFileSync(FIXTURE, 'utf8')).schema[database];
    expect(now).toEqual(released.filter((statement) => !/PREFIX_migrations|__/.test(statement)));
  });
});

test("the embedded PostgreSQL can open format 1's data folder, which needs the same major version", async () => {
  const database = new PGlite();
  const { rows } = await database.query("SELECT current_setting('server_version_num')::int / 10000 AS major");
  await database.close();
  expect(rows).toEqual([{ major: 19 }]);
});
