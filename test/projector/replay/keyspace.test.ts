import { expect, test } from 'vitest';
import { defineProjection } from '../../../src/index.ts';
import { rebuild } from '../../../src/projector/replay/index.ts';
import { onOwnRedis } from '../../accidents/support.ts';
import { done, tracesOf } from '../../jobs/support.ts';
import { likes } from '../../support/load.ts';
import { startPlaudit } from '../../support/plaudit.ts';

const own = defineProjection({
  name: 'own',
  store: 'redis',
  apply(events, shard) {
    for (const event of events) {
      if (event.type !== 'vote.cast' || event.board !== 'kept') continue;
      shard.command('INCR', `by-command:${event.item}`);
      const script = `redis.call('SET', KEYS[1] .. 'first', 1) redis.call('RENAME', KEYS[1] .. 'first', KEYS[1] .. ARGV[1])`;
      shard.script(script, `by-script:${event.item}`);
    }
  },
});

test('verifying, rebuilding and deleting a board find every key without scanning the keyspace', async () => {
  const { redis, env } = await onOwnRedis({}, 'postgres');
  const plaudit = await startPlaudit(env, { projections: [own] });
  const { projections } = plaudit.service;
  for (const name of ['kept', 'doomed']) {
    const rules = { mode: 'reactions', limit: { votes: 5, per: 'board' }, allowance: { perDay: 9, timeZone: 'UTC' } };
    const board = await plaudit.createBoard(rules, name);
    await plaudit.ok('PUT', board.itemPath('i0'), { owner: 'ann', scope: 'garden' });
    await board.batch(likes(9, 3).map((vote) => ({ ...vote, kind: '🎉', key: 'once' })));
  }
  await plaudit.caughtUp();
  const names = ['counts', 'hot-list', 'own'];
  const [shard] = await redis.call('KEYS', '*:by-script:i0');
  await redis.call('SET', shard, 'wrong');
  await redis.call('CONFIG', 'RESETSTAT');

  expect(await plaudit.drift()).toMatchObject([{ subject: 'own', found: 'wrong' }]);
  await Promise.all(names.map((name) => rebuild(projections, name, { stop: new AbortController().signal })));
  await done(plaudit, 'DELETE', '/v1/boards/doomed?confirm=doomed');

  expect(await redis.call('INFO', 'commandstats')).not.toMatch(/cmdstat_(scan|keys):/);
  const live = names.flatMap((name) => projections.generations.active(name).shards);
  const keys = await redis.call('KEYS', '*:view:*');
  expect(keys.filter((key) => !live.some((prefix) => key.startsWith(prefix)))).toEqual([]);
  expect(await tracesOf(plaudit, 'doomed', true)).toEqual([]);
});
