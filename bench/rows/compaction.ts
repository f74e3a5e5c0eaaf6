import { chunks, nth, range } from '../../src/domain/collections.ts';
import { Plaudit } from '../support/plaudit.ts';
import { peakRssMb } from '../support/processes.ts';
import { figure } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { BATCH_VOTES } from '../support/wrk.ts';

const BOARD = 'views';
const EVENTS = 1_000_000;
const PAIRS = 2000;
const ITEMS = 20;
const PARALLEL_BATCHES = 20;

/** Views go in through the API, dated as they arrive. Each pair keeps a row for each five minutes in which it had one. */
export const compaction: Row = async (stage) => {
  const plaudit = await Plaudit.start(stage);
  const [events, pairs] = [stage.sized(EVENTS), stage.sized(PAIRS)];
  await plaudit.call('PUT', `/v1/boards/${BOARD}`, { mode: 'tally' });
  const send = (batch: number) => {
    const votes = range(BATCH_VOTES).map((index) => {
      const pair = (batch * BATCH_VOTES + index) % pairs;
      return { item: `i${(pair % ITEMS) + 1}`, voter: `u${pair}`, count: 1 };
    });
    return plaudit.call('POST', `/v1/boards/${BOARD}/votes?wait=archived`, { votes });
  };
  for (const batches of chunks(range(events / BATCH_VOTES), PARALLEL_BATCHES)) await Promise.all(batches.map(send));
  await plaudit.drained();

  const started = performance.now();
  await plaudit.command(['compact', '--board', BOARD, '--before', new Date().toISOString()]);
  const seconds = (performance.now() - started) / 1000;
  const statement = `SELECT COUNT(*) AS kept, SUM(value - previous) AS views FROM ${plaudit.prefix}_events WHERE board = ?`;
  const { kept, views } = nth(await stage.query<{ kept: number; views: number }>(statement, [BOARD]), 0);
  if (views !== events) throw new Error(`The compacted log adds up to ${views} views, not ${events}.`);
  const measure = `Compacting ${figure(events)} views on ${figure(pairs)} pairs`;
  stage.report.value(`${measure}: rows left`, [(100 * kept) / events], '%', 10);
  stage.report.value(`${measure}: the whole command`, [seconds], 's');
  stage.report.value(`${measure}: peak RSS of the worker`, plaudit.pids.Workers.map(peakRssMb), 'MB', 250);
};
