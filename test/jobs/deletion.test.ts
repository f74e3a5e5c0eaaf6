import { describe, expect, test, vi } from 'vitest';
import { onOwnRedis, redisSnapshot } from '../accidents/support.ts';
import { runCli } from '../support/cli.ts';
import { likes } from '../support/load.ts';
import { DATABASES, installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { begin, dieAtSaves, done, ended, tracesOf } from './support.ts';

async function populate(plaudit: Plaudit, name: string, owners: string[]) {
  const rules = {
    mode: 'reactions',
    reactions: { kinds: ['up'] },
    allowance: { perDay: 9, timeZone: 'UTC' },
    limit: { votes: 9, per: 'scope' },
  };
  const board = await plaudit.createBoard(rules, name);
  for (const [n, owner] of owners.entries())
    await plaudit.ok('PUT', board.itemPath(`i${n}`), { owner, scope: 'garden' });
  await board.batch(likes(60, 3).map((like) => ({ ...like, kind: 'up', key: 'k' })));
  await plaudit.ok(
    'POST',
    `${board.voterPath('u1')}/credits`,
    { amount: 1 },
    { headers: { 'idempotency-key': 'paid' } },
  );
  await plaudit.ok('PUT', `${board.voterPath('u2')}/ban`);
  await plaudit.caughtUp();
  return board;
}

describe.each(DATABASES)('on %s', (database) => {
  test('a deletion that dies again and again takes all of its board, and nothing of another', async () => {
    const plaudit = await startPlaudit(installation(database));
    const doomed = await populate(plaudit, 'doomed', ['both', 'only-here']);
    // Named as a window is, and as the start of the other's name.
    const others = [await populate(plaudit, 'hour', ['both']), await populate(plaudit, 'doom', [])];
    const read = () => Promise.all(others.map((board) => board.ranking('window=hour')));
    const before = await read();
    for (const query of ['', '?confirm=hour', '?confirm=doomed&dryRun=1'])
      expect((await plaudit.request('DELETE', doomed.path + query)).status).toBe(400);
    expect((await plaudit.request('DELETE', '/v1/boards/none?confirm=none')).status).toBe(404);
    dieAtSaves(4);

    const job = await begin(plaudit, 'DELETE', `${doomed.path}?confirm=doomed`);
    await until(async () => (await plaudit.request('GET', doomed.path)).status === 404);
    expect((await plaudit.request('PUT', doomed.path, { mode: 'tally' })).status).toBe(409);
    expect(await ended(plaudit, job)).toMatchObject({
      state: 'done',
      result: { board: 'doomed', rebuilt: expect.not.arrayContaining(['counts']) },
    });

    expect(await tracesOf(plaudit, 'doomed', true)).toEqual([]);
    expect(await tracesOf(plaudit, 'only-here')).toEqual([]);
    expect(await read()).toEqual(before);
    expect(Object.keys((await plaudit.ok('GET', '/v1/owners/both')).boards)).toEqual(['hour']);
    await plaudit.createBoard({ mode: 'tally' }, 'doomed');
    expect(await plaudit.ok('POST', `${doomed.votePath('i0', 'u2')}?wait=visible`)).toMatchObject({
      value: 1,
      counts: { score: 1 },
    });
    expect(await plaudit.drift()).toEqual([]);
  }, 90_000);
});

test('a board that the command has deleted does not come back with an old snapshot of Redis', async () => {
  const { redis, env } = await onOwnRedis();
  const plaudit = await startPlaudit(env);
  const [doomed, other] = [await populate(plaudit, 'day', ['ann']), await populate(plaudit, 'other', ['ann'])];
  const before = await other.ranking('window=day');
  const goBack = await redisSnapshot(redis);
  const [wrong, right] = await Promise.all(
    ['other', 'day'].map((name) => runCli(['delete-board', '--board', 'day', '--confirm', name], env)),
  );
  expect([wrong.code, right.code]).toEqual([2, 0]);
  expect(await other.ranking('window=day')).toEqual(before);

  await goBack();

  await until(async () => {
    expect((await plaudit.request('GET', doomed.path)).status).toBe(404);
    expect(Object.keys((await plaudit.ok('GET', '/v1/owners/ann')).boards)).toEqual(['other']);
    expect(await redis.call('KEYS', '*:voter:day:*')).toEqual([]);
    expect(await redis.call('KEYS', '*:score:day*')).toEqual([]);
    return true;
  });
}, 90_000);

test('nor do keys that a failover brings back after their events have gone', async () => {
  const { redis, env } = await onOwnRedis();
  const plaudit = await startPlaudit(env);
  const doomed = await populate(plaudit, 'doomed', []);
  const goBack = await redisSnapshot(redis);
  vi.spyOn(plaudit.service.log.archive.compactions, 'forget').mockImplementationOnce(async () => {
    await goBack();
    await plaudit.service.log.gate.openAll();
  });

  await done(plaudit, 'DELETE', `${doomed.path}?confirm=doomed`);

  expect(await tracesOf(plaudit, 'doomed', true)).toEqual([]);
}, 90_000);
