import { describe, expect, test } from 'vitest';
import { defineProjection } from '../../../src/index.ts';
import { checkpointTable } from '../../../src/log/archive/index.ts';
import { rebuild } from '../../../src/projector/replay/rebuild.ts';
import { runCli, spawnCli } from '../../support/cli.ts';
import { keepVoting, likes, scoresOf, votersIn } from '../../support/load.ts';
import { DATABASES, installation, startPlaudit } from '../../support/plaudit.ts';
import { until } from '../../support/until.ts';

const REBUILDABLE = ['current-votes', 'counts', 'hot-list', 'notifications', 'periods'];
const never = new AbortController().signal;

async function keysMatching({ service: { stores } }, pattern) {
  const found = [];
  for await (const keys of stores.redis.scan('any', `${stores.prefix}:${pattern}`)) found.push(...keys);
  return found;
}

describe.each(DATABASES)('on %s', (database) => {
  test('rebuilding under load gives the live result, and no read sees a half-built one', async () => {
    const plaudit = await startPlaudit(installation(database, { PLAUDIT_STREAM_TAIL: '20' }));
    const { projections, stores } = plaudit.service;
    const [still, busy] = [await plaudit.createBoard(), await plaudit.createBoard()];
    await plaudit.ok('PUT', still.itemPath('i0'), { owner: 'ann' });
    await still.batch(likes(1000, 4));
    await plaudit.caughtUp();
    const paths = [
      `${still.path}/ranking`,
      `${still.path}/ranking?order=hot`,
      `${still.itemPath('i0')}/votes`,
      '/v1/owners/ann/notifications',
    ];
    const read = () => Promise.all(paths.map(async (path) => ({ ...(await plaudit.ok('GET', path)), mark: null })));
    const expected = await read();
    const old = projections.generations.active('current-votes');
    const stopVoting = keepVoting(busy);

    let done = false;
    const rebuilding = Promise.all(
      REBUILDABLE.map((name) =>
        rebuild(projections, name, { stop: never, shards: name === 'hot-list' ? 5 : undefined }),
      ),
    ).finally(() => {
      done = true;
    });
    while (!done) expect(await read()).toEqual(expected);

    for (const { generation, differences } of await rebuilding)
      expect([generation, differences.count, ...differences.skipped]).toEqual([2, 0]);
    const scores = await stopVoting();
    await plaudit.caughtUp();
    expect(await scoresOf(busy)).toEqual(scores);
    expect(await plaudit.drift()).toEqual([]);
    expect(projections.generations.active('hot-list').shards).toHaveLength(5);
    expect(await keysMatching(plaudit, '*:view:counts:1:*')).toEqual([]);
    await expect(stores.sql.query(`SELECT 1 FROM ${old.table('votes').name}`)).rejects.toThrow(/exist/);
  });
});

test('a rebuild that is killed halfway resumes, and a second one is refused meanwhile', async () => {
  const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_STREAM_TAIL: '0' }));
  const { projections, stores, log } = plaudit.service;
  const [board, busy] = [await plaudit.createBoard(), await plaudit.createBoard()];
  for (let from = 0; from < 12_000; from += 1000) await board.batch(likes(1000, 10, from));
  await plaudit.caughtUp();
  const stopVoting = keepVoting(busy);

  // A locked checkpoint holds the rebuild up in the last partition, after it has committed the first ones.
  const next = await projections.generations.create(projections.definition('current-votes'), 'building', 0, false);
  const applied = async () =>
    (await projections.withTarget(next, (target) => target.checkpoints())).map(([{ seq }]) => seq);
  await stores.sql.transaction(async (sql) => {
    await sql.query(
      `SELECT seq FROM ${checkpointTable(stores)} WHERE projection = 'current-votes' AND generation = 2 AND part = 3 FOR UPDATE`,
    );
    const holding = (check) => until(async () => (await sql.query('SELECT 1')) && check(), { timeoutMs: 60_000 });
    const first = spawnCli(['rebuild', 'current-votes'], plaudit.env);
    await holding(async () => (await applied())[0] > 0);
    await expect(rebuild(projections, 'current-votes', { stop: never })).rejects.toThrow(
      /Another process is rebuilding/,
    );
    await holding(() => /replaying [\d,]+ of [\d,]+ events, [\d,]+ a second, .+ s left/.test(first.output.stderr));
    first.child.kill('SIGKILL');
    await first.ended;
  });
  expect((await applied())[3]).toBeLessThan((await log.streams.head(3)).seq);

  const second = await runCli(['rebuild', 'current-votes'], plaudit.env);

  expect(second.stdout).toMatch(/: 0 of [\d,]+ values differ\n.*resumed and switched to generation 2/);
  expect(second.code).toBe(0);
  await stopVoting();
  expect(await plaudit.drift({ only: ['current-votes'] })).toEqual([]);
}, 180_000);

test('an interrupted Redis rebuild goes on from its checkpoints, and says how the result differs', async () => {
  let seen = 0;
  const interrupt = new AbortController();
  const weight = { value: 1 };
  const total = defineProjection({
    name: 'total',
    store: 'redis',
    apply(events, shard) {
      seen += events.length;
      if (weight.value === 2) interrupt.abort(new Error('interrupted'));
      shard.command('INCRBY', 'likes', events.filter(({ type }) => type === 'vote.cast').length * weight.value);
    },
  });
  const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_SHARDS: '1' }), {
    worker: false,
    projections: [total],
  });
  plaudit.startWorker(['total']);
  const board = await plaudit.createBoard();
  for (let from = 0; from < 10_000; from += 1000) await board.batch(likes(1000, 1, from));
  await plaudit.caughtUp('total');
  [weight.value, seen] = [2, 0];

  await expect(rebuild(plaudit.service.projections, 'total', { stop: interrupt.signal })).rejects.toThrow(
    'interrupted',
  );
  expect(seen).toBeLessThan(10_001);
  const differences = [];
  const done = await rebuild(plaudit.service.projections, 'total', {
    stop: never,
    onDifference: (one) => differences.push(one),
  });

  expect([done.resumed, seen]).toEqual([true, 10_001]);
  expect(differences).toEqual([{ place: 'likes ""', found: '10000', expected: '20000' }]);
});

test('a partition whose archive write commits late, during a rebuild, is applied once', async () => {
  const plaudit = await startPlaudit(installation('postgres', { PLAUDIT_STREAM_TAIL: '0' }));
  const { projections, stores } = plaudit.service;
  const board = await plaudit.createBoard();
  const voters = [0, 1].flatMap((partition) => votersIn(plaudit, partition, 200));
  await board.batch(voters.map((voter) => ({ item: 'early', voter })));
  await plaudit.caughtUp();

  await stores.sql
    .transaction(async (sql) => {
      await sql.query(
        `SELECT seq FROM ${stores.prefix}_checkpoints WHERE projection = 'vote-log' AND part = 0 FOR UPDATE`,
      );
      await board.batch(voters.map((voter) => ({ item: 'late', voter })));
      const rebuilding = rebuild(projections, 'counts', { stop: never });
      await until(async () => (await sql.query('SELECT 1')) && projections.generations.active('counts').number === 2);
      return { rebuilding };
    })
    .then(({ rebuilding }) => rebuilding);
  await plaudit.caughtUp();

  expect(await scoresOf(board)).toEqual({ early: 400, late: 400 });
});

test('the vote log is never rebuilt, and wrong usage exits with 2', async () => {
  const plaudit = await startPlaudit(installation(), { worker: false });
  expect(await runCli(['rebuild', 'vote-log'], plaudit.env)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never rebuilt'),
  });
});
