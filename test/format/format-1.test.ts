import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { describe, expect, test } from 'vitest';
import { SqlStore } from '../../src/stores/sql/store.ts';
import { scoresOf } from '../support/load.ts';
import { DATABASES, dialectOf, installation, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';

// The fixture is synthetic data as format 1 stored it. It is never edited. test/releases/ runs release 1 itself.
const FIXTURE = 'test/fixtures/format-1.json';
const WRITTEN_AT = Date.UTC(2027, 0, 1, 12);
const keyed = (key) => ({ headers: { 'idempotency-key': key } });

async function load(database, withRedis) {
  const env = installation(database, { PLAUDIT_PARTITIONS: '' });
  const { schema, rows, commands } = JSON.parse(readFileSync(FIXTURE, 'utf8').replaceAll('PREFIX', env.PLAUDIT_PREFIX));
  const sql = await SqlStore.open(env.DATABASE_URL);
  for (const statement of schema[dialectOf(database)]) await sql.query(statement);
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
      notifications: [{ voter: 'idle', others: 0 }],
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
    const { redis, prefix } = plaudit.service.stores;
    const replacedKeys = () =>
      redis.on('any', 'main', (one) => one.call<string[]>('keys', `${prefix}:*:view:counts:1:*`));
    await until(async () => (await replacedKeys()).length === 0, { what: "release 1's generations to be dropped" });
  });

  test('the released migration is unchanged', () => {
    const statements = readFileSync(`migrations/${dialectOf(database)}/001-log.sql`, 'utf8')
      .replace(/^--.*/gm, '')
      .replaceAll('{prefix}', 'PREFIX')
      .split(';');
    const now = statements.map((statement) => statement.trim().replace(/\s+/g, ' ')).filter(Boolean);
    const released = JSON.parse(readFileSync(FIXTURE, 'utf8')).schema[dialectOf(database)];
    expect(now).toEqual(released.filter((statement) => !/PREFIX_migrations|__/.test(statement)));
  });
});
