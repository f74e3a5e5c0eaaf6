import { chunks, nth, range } from '../../src/domain/collections.ts';
import { Partitions } from '../../src/log/partitions.ts';
import { until } from '../../test/support/until.ts';
import { Plaudit } from '../support/plaudit.ts';
import { figure } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { BATCH_VOTES, BOARD } from '../support/wrk.ts';

const SIZES = [1_000_000, 10_000_000];
const PAIRS = 2000;
const ITEMS = 20;
/** Odd, so that each like stands, and enough for every partition to get a snapshot. */
const REAL_ROUNDS = 9;
const PARALLEL_FILLS = 2;
const MAX_RESTORE_MS = 600_000;

/** Each pair's like is set and cleared in turn, through the API. Returns once the snapshots cover all of it. */
async function toggle(stage: Stage, plaudit: Plaudit): Promise<void> {
  await plaudit.stopWorkers();
  for (const round of range(REAL_ROUNDS)) {
    const votes = range(PAIRS).map((n) => ({ item: `i${(n % ITEMS) + 1}`, voter: `u${n}`, value: 1 - (round % 2) }));
    for (const page of chunks(votes, BATCH_VOTES))
      await plaudit.call('POST', `/v1/boards/${BOARD}/votes`, { votes: page });
  }
  await plaudit.startWorker({});
  const behind = `SELECT c.part FROM ${plaudit.prefix}_checkpoints c LEFT JOIN ${plaudit.prefix}_snapshots s USING (part)
    WHERE NOT c.seq <=> s.seq`;
  await until(async () => (await stage.query(behind)).length === 0, { what: 'the snapshots' });
  // A restore reads by primary key, and filling this index would take most of the row's time.
  await stage.query(`ALTER TABLE ${plaudit.prefix}_events DROP INDEX history`);
}

/**
 * Lengthens the log in SQL by clearing and setting every like again, at its own time. That changes no sum, so the
 * checkpoints and snapshots in SQL are moved over it instead of being fed. Returns the log's length.
 */
async function lengthen(stage: Stage, { prefix }: Plaudit, events: number): Promise<number> {
  const heads = await stage.query<{ part: number; seq: number }>(`SELECT part, seq FROM ${prefix}_snapshots`);
  const had = heads.reduce((sum, { seq }) => sum + seq, 0);
  const rounds = 2 * Math.max(1, Math.round((events - had) / PAIRS / 2));
  await stage.query(`CREATE OR REPLACE TABLE ${prefix}_pairs (PRIMARY KEY (part, n))
    SELECT part, ROW_NUMBER() OVER (PARTITION BY part ORDER BY voter) AS n, COUNT(*) OVER (PARTITION BY part) AS pairs,
      epoch, format_version, board, item, voter, at
    FROM (SELECT * FROM ${prefix}_events WHERE type = 'vote.cast' AND seq <= ${2 * REAL_ROUNDS * PAIRS}) e
    JOIN (SELECT voter, MAX(seq) AS seq FROM ${prefix}_events WHERE seq <= ${2 * REAL_ROUNDS * PAIRS} GROUP BY voter) l
    USING (voter, seq)`);
  // A restore has opened a new epoch, and what an earlier one holds beyond its start counts as lost.
  for (const table of ['pairs', 'checkpoints'])
    await stage.query(
      `UPDATE ${prefix}_${table} t SET epoch = (SELECT MAX(epoch) FROM ${prefix}_epochs e WHERE e.part = t.part)`,
    );
  const fill = ({ part, seq }: (typeof heads)[number]) =>
    stage.query(
      `INSERT INTO ${prefix}_events (part, seq, epoch, format_version, type, recorded_at, board, item, voter, previous, value, at, previous_at)
       SELECT part, ? + r.seq * pairs + n, epoch, format_version, 'vote.cast', ?, board, item, voter, 1 - r.seq % 2, r.seq % 2, at, at
       FROM seq_0_to_${rounds - 1} r STRAIGHT_JOIN ${prefix}_pairs WHERE part = ?`,
      [seq, Date.now(), part],
    );
  for (const some of chunks(heads, PARALLEL_FILLS)) await Promise.all(some.map(fill));
  for (const table of ['snapshots', 'checkpoints'])
    await stage.query(
      `UPDATE ${prefix}_${table} JOIN ${prefix}_pairs USING (part) SET seq = seq + ? * pairs WHERE n = 1`,
      [rounds],
    );
  return had + rounds * PAIRS;
}

/** The seconds from a FLUSHALL until every partition decides a vote rightly, and until the counts and the hot list are back. */
async function wipe(plaudit: Plaudit): Promise<{ votes: number; counts: number }> {
  const partitions = new Partitions(plaudit.prefix, (await plaudit.status()).partitions.length);
  const repeats = partitions.all.map(
    (partition) => range(PAIRS).find((n) => partitions.of(`u${n}`) === partition) ?? 0,
  );
  const isKnown = async (n: number): Promise<boolean> => {
    const path = `/v1/boards/${BOARD}/items/i${(n % ITEMS) + 1}/votes/u${n}`;
    return !(await plaudit.call<{ changed: boolean }>('PUT', path)).changed;
  };
  const isCounted = async (order: string): Promise<boolean> => {
    const path = `/v1/boards/${BOARD}/ranking?order=${order}&limit=${ITEMS}`;
    const { items } = await plaudit.call<{ items: { up: number }[] }>('GET', path);
    return items.reduce((sum, { up }) => sum + up, 0) === PAIRS;
  };
  await nth(plaudit.redisNodes, 0).call('FLUSHALL');
  const started = performance.now();
  const secondsUntil = async (checks: () => Promise<boolean>[]): Promise<number> => {
    await until(async () => (await Promise.all(checks())).every(Boolean), {
      timeoutMs: MAX_RESTORE_MS,
      what: 'the restore',
    });
    return (performance.now() - started) / 1000;
  };
  const votes = await secondsUntil(() => repeats.map(isKnown));
  const counts = await secondsUntil(() => ['top', 'hot'].map(isCounted));
  await plaudit.drained();
  return { votes, counts };
}

/** The same voters and items under two lengths of history, with a worker running. */
export const restoreGrowth: Row = async (stage) => {
  const plaudit = await Plaudit.start(stage);
  await toggle(stage, plaudit);
  const slowest: number[] = [];
  for (const size of SIZES) {
    await plaudit.stopWorkers();
    const events = await lengthen(stage, plaudit, stage.sized(size));
    await nth(plaudit.redisNodes, 0).call('FLUSHALL');
    await plaudit.startWorker({});
    const runs = [];
    for (const _ of range(stage.options.runs)) runs.push(await wipe(plaudit));
    const after = `after Redis is wiped, ${figure(events)} events on ${figure(PAIRS)} pairs`;
    const counts = runs.map((run) => run.counts);
    stage.report.value(
      `Votes are taken again ${after}`,
      runs.map(({ votes }) => votes),
      's',
      5,
    );
    stage.report.value(`Counts are back ${after}`, counts, 's');
    slowest.push(Math.max(...counts));
  }
  stage.report.value(
    'With ten times the history, counts are back',
    [nth(slowest, 1) / nth(slowest, 0)],
    'times as late',
    2,
  );
};
