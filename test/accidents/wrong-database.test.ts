import { expect, test } from 'vitest';
import { owned } from '../faults/support.ts';
import { runCli } from '../support/cli.ts';
import { likes } from '../support/load.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { startRedis } from '../support/servers/index.ts';
import { until } from '../support/until.ts';
import { archived, backUp, expectLikes, expectRefusing, loggedVotes, onOwnRedis, ready } from './support.ts';

async function inProduction(env, options = {}) {
  const plaudit = await startPlaudit(env, options);
  await plaudit.createBoard({ mode: 'like' }, 'posts');
  await archived(plaudit, likes(100));
  await plaudit.caughtUp();
  return plaudit;
}

test("staging on a fresh copy of the database and production's Redis stops, also when that Redis is emptied", async () => {
  const { redis, env } = await onOwnRedis();
  const production = await inProduction(env);
  const copy = { ...env, DATABASE_URL: (await backUp(env)).url };

  const staging = await startPlaudit(copy);
  await archived(production, likes(200, 1, 100));
  await expectRefusing(staging, 'other_database', /a copy of it/);
  expect(await runCli(['gaps', 'acknowledge'], copy)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('a copy of it'),
  });
  await redis.call('FLUSHALL');
  await archived(production, likes(100, 1, 300));

  await expectLikes(production, 400);
  expect([await loggedVotes(env), await loggedVotes(copy)]).toEqual([400, 100]);
  expect((await staging.request('GET', '/readyz')).status).toBe(503);
});

test("a staging copy with a Redis of its own runs beside production, and is refused on production's later", async () => {
  const production = await inProduction(installation());
  const own = await owned(startRedis());
  const copy = { ...production.env, DATABASE_URL: (await backUp(production.env)).url };

  const staging = await startPlaudit({ ...copy, REDIS_URL: own.url });
  await archived(staging, likes(5, 1, 100));
  await archived(production, likes(7, 1, 200));
  await expectLikes(staging, 105);
  await expectLikes(production, 107);

  await Promise.all([staging.stop(), production.stop()]);
  await expectRefusing(await startPlaudit(copy), 'other_database', /behind this Redis/);
  await expectLikes(await startPlaudit(production.env), 107);
});

test('after a failover to a replica that is behind, running processes archive again what the streams still hold', async () => {
  const plaudit = await inProduction(installation());
  const replica = await backUp(plaudit.env);
  await archived(plaudit, likes(100, 1, 100));
  await plaudit.caughtUp();

  await replica.restore();

  await until(async () => (await loggedVotes(plaudit.env)) === 200);
  await expectLikes(plaudit, 200);
  expect(await until(() => plaudit.drift())).toEqual([]);
});

test('going back to a backup while Redis lives on is named, and acknowledging makes the counts equal the standing votes', async () => {
  let laterMs = 0;
  const options = { clock: () => Date.now() + laterMs };
  const env = installation('mysql', {
    PLAUDIT_PARTITIONS: '1',
    PLAUDIT_VOTER_IDLE_SECONDS: '60',
  });
  const first = await inProduction(env, options);
  const backup = await backUp(env);
  const { log, stores } = first.service;
  const stream = `${log.partitions.prefix(0)}events`;
  // These voters are evicted, so nothing remembers their likes. Half of them take theirs back afterwards.
  await archived(first, likes(400, 1, 100));
  await first.caughtUp();
  laterMs = 120_000;
  await log.eviction.evictIdle(log.gate, 0);
  await archived(first, likes(30, 1, 500));
  await stores.redis.call('xtrim', stream, 'MAXLEN', 0);
  await first.stopWorkers();
  await first.board('posts').batch(likes(60, 1, 100).map((like) => ({ ...like, value: 0 })));
  // Only a pulse since the backup gives it away, and all of the above can fall between two.
  await log.pairing.check();
  await first.stop();

  await backup.restore();
  const second = await startPlaudit(env, options);
  await expectRefusing(second, 'other_database', /went back to a backup.*plaudit gaps acknowledge/);
  expect(await runCli(['gaps', 'acknowledge'], env)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/recorded as lost, with 90 corrections/),
  });

  await ready(second);
  await expectLikes(second, 130);
  expect(await until(() => second.drift())).toEqual([]);
  expect((await second.pages(`${second.board('posts').itemPath('i0')}/votes?limit=100`, 'votes')).flat()).toHaveLength(
    130,
  );
});

test('going back to a backup with Redis emptied needs no command', async () => {
  const { redis, env } = await onOwnRedis();
  const first = await inProduction(env);
  const backup = await backUp(env);
  await archived(first, likes(50, 1, 100));
  await first.stop();

  await backup.restore();
  await redis.call('FLUSHALL');

  await expectLikes(await startPlaudit(env), 100);
});
