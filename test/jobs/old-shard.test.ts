import { expect, test } from 'vitest';
import { compactJob, startJob } from '../../src/jobs/index.ts';
import { scoresOf } from '../support/load.ts';
import { installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { done, ended, tracesOf } from './support.ts';

/** Returns a function that takes the one shard of `counts` back to this moment, as a Cluster's master can go alone. */
async function shardSnapshot(plaudit: Plaudit) {
  const { stores, projections } = plaudit.service;
  const [shard] = projections.generations.active('counts').shards;
  const keys = async () => {
    const found = [];
    for await (const page of stores.redis.scan(shard, `${shard}*`)) found.push(...page);
    return found;
  };
  const old = await keys();
  for (const key of old) await stores.redis.call('copy', key, `old:${key}`);
  return async () => {
    await plaudit.stopWorkers();
    for (const key of await keys()) await stores.redis.call('del', key);
    for (const key of old) await stores.redis.call('rename', `old:${key}`, key);
    plaudit.startWorker();
  };
}

const REWRITES = {
  erasure: (plaudit) => done(plaudit, 'POST', '/v1/voters/gone/erase', { votes: 'keep' }),
  deletion: (plaudit) => done(plaudit, 'DELETE', '/v1/boards/gone?confirm=gone'),
  compaction: async (plaudit) =>
    ended(
      plaudit,
      await startJob(plaudit.service, compactJob, { board: 'views', before: plaudit.service.stores.clock() }),
    ),
};

test.each(Object.keys(REWRITES))('a shard that goes back alone to before a %s is not read on from', async (kind) => {
  const plaudit = await startPlaudit(installation('postgres', { PLAUDIT_PARTITIONS: '2', PLAUDIT_SHARDS: '1' }));
  const board = await plaudit.createBoard({ mode: 'tally' }, 'views');
  if (kind === 'erasure') await plaudit.ok('PUT', board.itemPath('i0'), { owner: 'gone' });
  if (kind === 'deletion') await (await plaudit.createBoard({ mode: 'like' }, 'gone')).vote('a', 'u0');
  const views = Array(10).fill({ item: 'i0', voter: 'u0', at: 1000 });
  await board.batch(views);
  await plaudit.caughtUp();
  const goBack = await shardSnapshot(plaudit);
  await board.batch(views);
  await REWRITES[kind](plaudit);
  const { generations } = plaudit.service.projections;
  expect(generations.active('counts')).toMatchObject({ number: 1, stale: false });

  await goBack();

  await until(() => generations.active('counts').number === 2 && generations.all('counts').length === 1);
  expect(await until(() => scoresOf(board))).toEqual({ i0: 20 });
  expect(await tracesOf(plaudit, 'gone', true)).toEqual([]);
});
