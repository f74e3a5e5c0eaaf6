import { chunks } from '../../src/domain/collections.ts';
import type { PlauditEvent } from '../../src/domain/events.ts';
import type { SqlWriter } from '../../src/projector/definition.ts';
import type { Merge, Row } from '../../src/stores/sql/tables.ts';
import { isAmong } from './by-key.ts';

// What the folds of buckets and of items share.

const DELETE_ROWS = 300;

export interface Sums {
  up: number;
  down: number;
}

export const ADD: Merge = { up: 'add', down: 'add' };

export const newSums = (): Sums => ({ up: 0, down: 0 });

export function isChange({ up, down }: Sums): boolean {
  return up !== 0 || down !== 0;
}

/** Every worker locks rows in the same order, so that two cannot deadlock. */
export function inOrder<K extends string | number, V>(map: ReadonlyMap<K, V>): [K, V][] {
  return [...map].sort((a, b) => (a[0] < b[0] ? -1 : 1));
}

/** Which of the changes can leave a row of zeros. */
export type MayEmpty = (change: Sums) => boolean;

/** A gain can only where damage had taken the row below zero, and a correction mends that. */
export function mayEmptyAfter(events: readonly PlauditEvent[]): MayEmpty {
  return events.some((event) => 'corrected' in event) ? isChange : ({ up, down }) => up < 0 || down < 0;
}

/** Follows an upsert of `rows`. A row of zeros is never kept, so that the tables depend on the standing votes alone. */
export async function deleteEmptied(
  sql: SqlWriter,
  table: string,
  key: readonly string[],
  rows: readonly Row[],
  condition = '1 = 1',
): Promise<void> {
  for (const some of chunks(rows, DELETE_ROWS)) {
    const lists = Object.fromEntries(key.map((column) => [column, some.map((row) => row[column] ?? null)]));
    const [among, values] = isAmong(sql.dialect, sql.table(table), lists);
    await sql.query(`DELETE FROM ${sql.table(table)} WHERE ${among} AND up = 0 AND down = 0 AND ${condition}`, values);
  }
}
