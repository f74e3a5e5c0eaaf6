import { expect, test } from 'vitest';
import { withDatabase } from '../../chaos/database.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { startProxy } from '../support/proxy.ts';
import { hasReplicas, startRedis } from '../support/servers/redis.ts';
import { until } from '../support/until.ts';
import { expectRetryLater, owned, retried } from './support.ts';

/** The replica follows through a proxy, which can make it lag. */
async function primaryAndReplica() {
  const primary = await owned(startRedis());
  const link = await owned(startProxy(primary.port));
  const replica = await owned(startRedis({}, [`replicaof 127.0.0.1 ${link.port}`]));
  await until(() => hasReplicas(primary, 1));
  return { primary, link, replica };
}

test('with a replica required, no write is acknowledged until a replica holds it, nor is its retry', async () => {
  const { primary, link, replica } = await primaryAndReplica();
  const env = { REDIS_URL: primary.url, PLAUDIT_MIN_REPLICAS: '1', PLAUDIT_REDIS_TIMEOUT_MS: '3000' };
  const plaudit = await startPlaudit(installation('mysql', env));
  const board = await plaudit.createBoard({ mode: 'tally' });
  const ballot = ['POST', board.votePath('a', 'u1'), { count: 3 }, { headers: { 'idempotency-key': 'k' } }] as const;

  link.refuse();
  expectRetryLater(await plaudit.request(...ballot), 'not_replicated');
  expectRetryLater(await plaudit.request(...ballot), 'not_replicated');
  expect(await replica.call('KEYS', '*:voter:*')).toEqual([]);
  expect(await board.item('a')).toMatchObject({ up: 0 });

  link.heal();
  const { position } = await retried(plaudit, ...ballot);
  expect(await replica.call('KEYS', '*:voter:*')).toHaveLength(1);
  expect(await retried(plaudit, 'GET', `${board.itemPath('a')}?after=${position}`)).toMatchObject({ up: 3 });
});

test('rankings come from a replica, but not with after=, nor while it is down', async () => {
  const { primary, link, replica } = await primaryAndReplica();
  const env = { REDIS_URL: primary.url, REDIS_REPLICAS: `127.0.0.1:${replica.port}`, PLAUDIT_REPLICA_READS: 'true' };
  const plaudit = await startPlaudit(installation('mysql', env));
  const board = await plaudit.createBoard();
  const scores = async (query = '') => (await board.ranking(query)).map(({ score }) => score);
  await board.vote('a', 'u1');
  await until(async () => (await scores()).length === 1);

  link.hold();
  const { position } = await board.vote('a', 'u2');
  expect(await scores()).toEqual([1]);
  expect(await scores(`after=${position}`)).toEqual([2]);
  expect(await scores(`order=hot&after=${position}`)).toEqual([2]);

  await replica.kill();
  expect(await scores()).toEqual([2]);
});

test('lists come from DATABASE_READ_URL, but not with after=, nor while it lacks the tables or is down', async () => {
  // A copy in another database stands for a replica that has stopped following.
  const env = installation('mysql');
  const [primaryUrl = '', copy] = [env.DATABASE_URL, `${env.PLAUDIT_PREFIX}_copy`];
  const run = (statement: string) => withDatabase(primaryUrl, ({ query }) => query(statement));
  await run(`CREATE DATABASE ${copy}`);
  await owned(Promise.resolve({ stop: () => run(`DROP DATABASE ${copy}`) }));
  const link = await owned(startProxy(new URL(copy, primaryUrl).href));
  const plaudit = await startPlaudit({ ...env, DATABASE_READ_URL: link.url });
  const board = await plaudit.createBoard();
  const voters = async (query = '') =>
    (await plaudit.ok('GET', `${board.itemPath('a')}/votes?${query}`)).votes.map(({ voter }) => voter).sort();

  await board.vote('a', 'u1');
  await plaudit.caughtUp();
  expect(await voters()).toEqual(['u1']);

  const table = plaudit.service.projections.generations.active('current-votes').table('votes').name;
  await run(`CREATE TABLE ${copy}.${table} LIKE ${table}`);
  await run(`INSERT INTO ${copy}.${table} SELECT * FROM ${table}`);
  const { position } = await board.vote('a', 'u2');
  expect(await voters(`after=${position}`)).toEqual(['u1', 'u2']);
  expect(await voters()).toEqual(['u1']);

  link.refuse();
  expect(await voters()).toEqual(['u1', 'u2']);
});
