import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { describe, expect, test } from 'vitest';
import { SqlStore } from '../../src/stores/sql/store.ts';
import { scoresOf } from '../support/load.ts';
import { DATABASES, dialectOf, installation, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';

// A fixture is synthetic data as its format stored it. It is never edited. test/releases/ runs release 1 itself.
const fixture = (format) => readFileSync(`test/fixtures/format-${format}.json`, 'utf8');
const WRITTEN_AT = Date.UTC(2027, 0, 1, 12);
const keyed = (key) => ({ headers: { 'idempotency-key': key } });

async function load(format, database, withRedis) {
  const env = installation(database, { PLAUDIT_PARTITIONS: '' });
  const { schema, rows, commands } = JSON.parse(fixture(format).replaceAll('PREFIX', env.PLAUDIT_PREFIX));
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

/** What format 2's fixture holds beside the data of format 1's. */
async function expectAdditions(plaudit) {
  const [busy, chat, films] = ['busy', 'chat', 'films'].map(plaudit.board);
  expect(await scoresOf(busy)).toEqual({ X: 2, Y: 1 });
  expect([(await busy.item('X', 'voter=forgotten')).vote, (await busy.item('Y', 'voter=member')).vote]).toEqual([0, 1]);
  expect(await busy.vote('X', 'fickle')).toMatchObject({ changed: false });
  expect((await chat.item('M')).reactions).toHaveLength(2);
  expect((await plaudit.ok('DELETE', chat.votePath('M', 'idle'), { kind: 'agree' })).changed).toBe(true);
  expect((await films.item('F')).rating).toMatchObject({ count: 1, mean: 4 });
  expect((await plaudit.request('PUT', films.votePath('G', 'critic'), { value: 5 })).body.code).toBe(
    'vote_limit_reached',
  );
  expect((await plaudit.request('PUT', films.votePath('old', 'u1'), { value: 5 })).body.code).toBe('item_locked');
  expect(await plaudit.ok('GET', '/v1/webhooks/push')).toMatchObject({ state: 'paused', types: ['vote.cast'] });
  expect((await plaudit.ok('GET', '/v1/jobs')).jobs.map(({ state }) => state)).toEqual(['done', 'done', 'done']);
}

describe.each(DATABASES)('on %s', (database) => {
  test.each([
    [1, 'both stores', true],
    [1, 'SQL alone', false],
    [2, 'both stores', true],
    [2, 'SQL alone', false],
  ])('data in format %i opens whole from %s', async (format, _, withRedis) => {
    const plaudit = await startPlaudit(await load(format, database, withRedis), { clock: () => WRITTEN_AT + 800_000 });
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
    expect(await scoresOf(posts, 'window=month&after=0.1.0')).toHaveProperty('é😀', -1);
    if (format > 1) await expectAdditions(plaudit);
    expect(await plaudit.drift()).toEqual([]);
    if (format > 1) return;
    const { redis, prefix } = plaudit.service.stores;
    const replacedKeys = () =>
      redis.on('any', 'main', (one) => one.call<string[]>('keys', `${prefix}:*:view:counts:1:*`));
    await until(async () => (await replacedKeys()).length === 0, { what: "release 1's generations to be dropped" });
  });

  test.each([1, 2])('the migrations of format %i are unchanged', (format) => {
    const { schema, rows } = JSON.parse(fixture(format));
    const files = rows.filter(({ table }) => table === 'PREFIX_migrations').map(({ row }) => row.name);
    const statements = files
      .map((file) => readFileSync(`migrations/${dialectOf(database)}/${file}`, 'utf8'))
      .join('\n')
      .replace(/^\s*--.*/gm, '')
      .replaceAll('{prefix}', 'PREFIX')
      .split(/;\s*$/m);
    const now = statements.map((statement) => statement.trim().replace(/\s+/g, ' ')).filter(Boolean);
    expect(now).toEqual(schema[dialectOf(database)].filter((statement) => !/PREFIX_migrations|__/.test(statement)));
  });
});
