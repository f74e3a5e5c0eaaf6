import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DAY_MS } from '../../src/domain/time.ts';
import { compactJob, followJob, JOB_KINDS, startJob } from '../../src/jobs/index.ts';
import { LIMITS } from '../../src/jobs/kinds/compact.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import { Feeder, rebuild } from '../../src/projector/replay/index.ts';
import { runCli } from '../support/cli.ts';
import { keepVoting, scoresOf } from '../support/load.ts';
import {
  answersOf,
  BOARDS,
  createBoards,
  inBatches,
  noonClock,
  ownRedis,
  writeHistory,
} from '../support/long-history.ts';
import { DATABASES, installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { dieAtSaves } from './support.ts';

const never = new AbortController().signal;
const keyed = (key) => ({ headers: { 'idempotency-key': key } });
const TWO = { PLAUDIT_PARTITIONS: '2' };

async function compact({ service }: Plaudit, board: string) {
  const id = await startJob(service, compactJob, { board, before: service.stores.clock() });
  const { state, error, result } = await followJob(service, JOB_KINDS, id, never);
  expect([state, error]).toEqual(['done', undefined]);
  return result;
}

async function eventsOf({ service: { log } }: Plaudit, board: string) {
  const events = [];
  for (const { partition, seq } of await log.archive.heads())
    for await (const page of log.archive.scan(partition, 0, seq)) events.push(...page);
  return events.filter((event) => event.board === board);
}

/** Three voters end with a like each, after many changes. */
const toggles = (rounds: number) =>
  Array.from({ length: 3 * (2 * rounds + 1) }, (_, n) => ({
    item: 'i0',
    voter: `u${n % 3}`,
    value: n % 6 < 3 ? 1 : -1,
  }));

describe.each(DATABASES)('on %s', (database) => {
  test('every mode gives the same answers afterwards, also from a replay of what is left', async () => {
    const plaudit = await startPlaudit(installation(database, TWO), { clock: noonClock() });
    await createBoards(plaudit);
    await writeHistory(plaudit, 200, DATABASES.indexOf(database) + 1);
    await plaudit.ok('POST', '/v1/owners/ann/notifications/read');
    await plaudit.caughtUp();
    const before = await answersOf(plaudit);
    // One database also takes its pairs in shares.
    const { pairs } = LIMITS;
    if (database === 'postgres') LIMITS.pairs = 5;
    onTestFinished(() => void Object.assign(LIMITS, { pairs }));

    for (const board of BOARDS) {
      const { length } = await eventsOf(plaudit, board);
      const { removed } = await compact(plaudit, board);
      expect((await eventsOf(plaudit, board)).length).toBe(length - removed);
      expect(removed, board).toBeGreaterThan(length * 0.7);
    }

    expect(await answersOf(plaudit)).toEqual(before);
    // The live projections were made from the whole history, and `verify` holds them against what is left.
    expect(await plaudit.drift()).toEqual([]);
    const history = (
      await plaudit.pages(`${plaudit.board('views').itemPath('i0')}/history?limit=100`, 'events')
    ).flat();
    expect(history.at(-1).score).toBe((await plaudit.board('views').item('i0')).score);
  });

  test('a row that is missing without having been compacted is still proof of loss', async () => {
    const plaudit = await startPlaudit(installation(database, { PLAUDIT_PARTITIONS: '1' }));
    const { log, stores } = plaudit.service;
    const board = await plaudit.createBoard({ mode: 'tally' });
    await inBatches(board, Array(4500).fill({ item: 'i0', voter: 'u0', at: 1000 }));
    const { next } = await plaudit.ok('GET', '/v1/events?limit=5');
    await compact(plaudit, board.name);

    expect((await eventsOf(plaudit, board.name)).map(({ seq, value }) => [seq, value])).toEqual([
      [1, undefined],
      [2, 1],
      [4501, 4500],
    ]);
    expect(await log.archive.compactedThrough(0)).toBe(4501);
    expect(await plaudit.ok('GET', `/v1/events?cursor=${next}`)).toMatchObject({ compacted: true });
    const recount = await plaudit.request('POST', `${board.path}/recounts`, { asOf: 2000 });
    expect([recount.status, recount.body.detail]).toEqual([400, expect.stringContaining('has been compacted')]);
    expect(await log.archive.lastBefore(0, stores.clock() + 1, 4501)).toBe(4501);
    await stores.sql.query(`DELETE FROM ${log.archive.table} WHERE seq = 2`);
    await expect(log.archive.read(0, 0, 5000)).rejects.toThrow('lacks rows of partition 0');
  });
});

test('live keys stay, and a Redis from the middle of the history is not read on from', async () => {
  const { redis, snapshot } = await ownRedis();
  const clock = noonClock();
  const plaudit = await startPlaudit(installation('mysql', { ...TWO, REDIS_URL: redis.url }), { clock });
  const board = await plaudit.createBoard();
  await board.batch(toggles(5));
  await plaudit.ok('PUT', board.votePath('i0', 'u0'), { value: 1 }, keyed('expired'));
  await plaudit.ok('PUT', board.votePath('i0', 'u0'), { value: -1 }, keyed('expired too'));
  await plaudit.caughtUp();
  const goBack = await snapshot();
  clock.skip(2 * DAY_MS);
  await board.batch(toggles(5));
  const first = await plaudit.ok('PUT', board.votePath('i0', 'u1'), { value: -1 }, keyed('live'));
  await board.batch(toggles(5));
  await plaudit.ok('PUT', `${board.voterPath('u2')}/ban`);
  await compact(plaudit, board.name);
  expect((await eventsOf(plaudit, board.name)).flatMap(({ key }) => key ?? [])).toEqual(['live']);

  await goBack();
  await until(async () => (await plaudit.ok('GET', '/v1/status')).partitions.every(({ epoch }) => epoch > 1));
  await plaudit.caughtUp();

  expect(await until(() => scoresOf(board, 'window=day'))).toEqual({ i0: 2 });
  const { previous, value } = first;
  expect(await plaudit.ok('PUT', board.votePath('i0', 'u1'), { value: -1 }, keyed('live'))).toMatchObject({
    previous,
    value,
  });
  await plaudit.ok('DELETE', `${board.voterPath('u2')}/ban`);
  await plaudit.caughtUp();
  expect(await board.item('i0')).toMatchObject({ up: 3, down: 0 });
  // The workers hold the lock for a moment after a switch.
  expect(await until(() => plaudit.drift())).toEqual([]);
});

test('it is exact beside votes, a lagging projection, a rebuild and its own deaths', async () => {
  const sum = defineProjection({
    name: 'sum',
    store: 'redis',
    apply(events, shard) {
      for (const event of events)
        if (event.type === 'vote.cast') shard.command('incrby', 'all', event.value - event.previous);
    },
  });
  const plaudit = await startPlaudit(installation('postgres', TWO), { projections: [sum], worker: false });
  const { projections } = plaudit.service;
  plaudit.startWorker(projections.definitions.map(({ name }) => name).filter((name) => name !== 'sum'));
  const [board, busy] = [await plaudit.createBoard(), await plaudit.createBoard()];
  await board.batch(toggles(50), 'archived');
  await projections.withTarget(projections.generations.active('sum'), (target) =>
    new Feeder(projections, target, never).advanceTo([20, 20]),
  );
  const stopVoting = keepVoting(busy);
  const deaths = dieAtSaves(4, 3);

  const [, { removed }] = await Promise.all([
    rebuild(projections, 'counts', { stop: never }),
    compact(plaudit, board.name),
  ]);

  const scores = await stopVoting();
  plaudit.startWorker();
  await plaudit.caughtUp();
  expect([deaths.count, removed]).toEqual([3, 297]);
  expect([await scoresOf(board), await scoresOf(busy)]).toEqual([{ i0: 3 }, scores]);
  expect(await plaudit.drift()).toEqual([]);
});

test('counts that are restored while rows change are not believed', async () => {
  const { redis } = await ownRedis();
  const plaudit = await startPlaudit(installation('mysql', { ...TWO, REDIS_URL: redis.url }));
  const board = await plaudit.createBoard();
  await board.batch(toggles(20), 'archived');
  const { archive, gate } = plaudit.service.log;
  const collapse = archive.collapse.bind(archive);
  vi.spyOn(archive, 'collapse').mockImplementationOnce(async (...args) => {
    await redis.call('FLUSHALL');
    await gate.openAll();
    await collapse(...args);
  });

  expect((await compact(plaudit, board.name)).rebuilt).toContain('counts');
  expect(await until(() => scoresOf(board))).toEqual({ i0: 3 });
});

test('the command first writes each event to a file once, and refuses what it cannot do', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'plaudit-cold-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const plaudit = await startPlaudit(installation('mysql', TWO));
  const board = await plaudit.createBoard({ mode: 'tally' });
  const views = Array(20).fill({ item: 'i0', voter: 'u0', at: 1000 });
  const run = (before: number, to: string, name = board.name) =>
    runCli(['compact', '--board', name, '--before', new Date(before).toISOString(), '--to', to], plaudit.env);
  await board.batch(views, 'archived');
  const original = await eventsOf(plaudit, board.name);
  writeFileSync(join(folder, 'a file'), '');

  const refused = await Promise.all([
    run(Date.now() + DAY_MS, folder),
    run(Date.now(), folder, 'nowhere'),
    run(Date.now(), join(folder, 'a file')),
  ]);
  expect(refused.map(({ code, stderr }) => [code, stderr])).toEqual(
    ['lies in the future', 'nowhere', 'Nothing was compacted'].map((text) => [1, expect.stringContaining(text)]),
  );
  expect(await eventsOf(plaudit, board.name)).toEqual(original);

  const first = JSON.parse((await run(Date.now(), folder)).stdout);
  await board.batch(views, 'archived');
  const later = (await eventsOf(plaudit, board.name)).filter(({ value }) => value > views.length);
  const second = JSON.parse((await run(Date.now(), folder)).stdout);
  const written = [...first.files, ...second.files].flatMap((file) =>
    gunzipSync(readFileSync(file)).toString().trimEnd().split('\n'),
  );
  expect(basename(first.files[0])).toMatch(new RegExp(`^${board.name}\\.\\d{4}-\\d\\d\\..+\\.ndjson\\.gz$`));
  expect(written.map((line) => JSON.parse(line))).toEqual([...original, ...later]);
  const undo = await runCli(['import', '--board', board.name, '--undo', '2020-01-01'], plaudit.env);
  expect(undo).toMatchObject({ code: 1, stderr: expect.stringContaining('has been compacted') });
});
