import { entryOf } from '../../src/domain/collections.ts';
import { type CountedEvent, isTally } from '../../src/domain/events.ts';
import { floorTo } from '../../src/domain/time.ts';
import type { SqlWriter } from '../../src/projector/definition.ts';
import type { Merge, Row } from '../../src/stores/sql/tables.ts';
import { ADD, deleteEmptied, inOrder, isChange, type MayEmpty, newSums, type Sums } from './rows.ts';
import { MONTHS, QUARTER_MS, TIERS, type Tier } from './tiers.ts';

/** Stands for the item in the row that sums a bucket's other rows. No id is empty. */
export const WHOLE_BOARD = '';

/** What a batch adds to one board's buckets, by start and item. */
export type Gains = Map<number, Map<string, Sums>>;

/** An odd number is never a power of two, so no rounding of the logarithm can make this differ from `bucketRows`. */
const ADD_WITH_BITS: Merge = {
  bits: (stored, given) => `FLOOR(LN(2 * GREATEST(${stored('up')} + ${given('up')}, 0) + 1) / LN(2))`,
  ...ADD,
};

const newBucket = (): Map<string, Sums> => new Map();

function gain(gains: Gains, start: number, item: string, up: number, down: number): void {
  const sums = entryOf(entryOf(gains, start, newBucket), item, newSums);
  sums.up += up;
  sums.down += down;
}

export function addVote(quarters: Gains, event: CountedEvent): void {
  const { item, at, value, previous, previousAt = 0 } = event;
  const start = floorTo(at, QUARTER_MS);
  if (isTally(event)) gain(quarters, start, item, value - previous, 0);
  else {
    // A vote leaves the bucket that it entered, however much later it is changed.
    if (previous !== 0)
      gain(quarters, floorTo(previousAt, QUARTER_MS), item, -Math.max(previous, 0), Math.min(previous, 0));
    if (value !== 0) gain(quarters, start, item, Math.max(value, 0), -Math.min(value, 0));
  }
}

function bucketRows(tier: Tier, board: string, quarters: Gains): (Row & Sums)[] {
  const gains: Gains = new Map();
  for (const [quarter, items] of quarters) {
    const start = tier.startOf(quarter);
    for (const [item, { up, down }] of items) {
      gain(gains, start, item, up, down);
      gain(gains, start, WHOLE_BOARD, up, down);
    }
  }
  return inOrder(gains).flatMap(([start, items]) =>
    inOrder(items)
      .filter(([, sums]) => isChange(sums))
      .map(([item, { up, down }]) => ({
        board,
        start,
        item,
        up,
        down,
        month: start,
        bits: up > 0 ? up.toString(2).length : 0,
      })),
  );
}

/** Writes what each board's quarters of an hour gain to every tier. */
export async function foldBuckets(
  sql: SqlWriter,
  quarters: ReadonlyMap<string, Gains>,
  mayEmpty: MayEmpty,
): Promise<void> {
  for (const tier of TIERS) {
    const rows = inOrder(quarters).flatMap(([board, gains]) => bucketRows(tier, board, gains));
    await sql.upsert(tier.table, rows, tier === MONTHS ? ADD_WITH_BITS : ADD);
    await deleteEmptied(sql, tier.table, ['board', 'start', 'item'], rows.filter(mayEmpty));
  }
}
