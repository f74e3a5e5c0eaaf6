import { chunks, groupBy, nth } from '../../src/domain/collections.ts';
import type { Sql } from '../../src/stores/sql/store.ts';
import { arrayOf, placeholders, type SqlValue } from '../../src/stores/sql/tables.ts';
import type { ItemId } from './tables.ts';

/** Planning a statement grows faster than its number of ranges. */
const RANGES_PER_STATEMENT = 100;
/** Citus has every range planned on each shard that any of them leads to. More than this are joined as arrays. */
const RANGES_ON_CITUS = 8;
/** From 1,000 values on, MariaDB makes a list into a table, and may no longer use the key. */
const IDS_PER_STATEMENT = 900;

export type Reader = Pick<Sql, 'query' | 'distributed'>;
export type Statement = [text: string, values: SqlValue[]];

async function runAll<R>(sql: Reader, statements: readonly Statement[]): Promise<R[]> {
  const results: R[][] = [];
  for (const [text, values] of statements) results.push(await sql.query<R>(text, values));
  return results.flat();
}

/** Selects or deletes a table's rows that equal any of `keys` in `columns`. A row may come once for each such key. */
export function whereAny<R, Column extends string = string>(
  sql: Reader,
  verb: 'SELECT' | 'DELETE',
  table: string,
  columns: readonly Column[],
  keys: readonly Record<Column, SqlValue>[],
): Promise<R[]> {
  const match = columns.map((column) => `${column} = ?`).join(' AND ');
  const values = keys.map((key) => columns.map((column) => key[column]));
  return forRanges(sql, match, values, (where, joined) =>
    verb === 'SELECT'
      ? `SELECT ${table}.* FROM ${table} ${joined && `, ${joined}`} WHERE ${where}`
      : `DELETE FROM ${table} ${joined && `USING ${joined}`} WHERE ${where}`,
  );
}

/**
 * Runs a statement for the rows that meet `match` with any one set of `values`. `build` is given that
 * condition, and what it needs beside the table, if anything.
 */
export function forRanges<R>(
  sql: Reader,
  match: string,
  values: readonly SqlValue[][],
  build: (condition: string, joined: string) => string,
): Promise<R[]> {
  if (sql.distributed && values.length > RANGES_ON_CITUS) {
    const names = nth(values, 0).map((_, index) => `given_${index}`);
    let next = 0;
    const condition = match.replaceAll('?', () => nth(names, next++));
    const statements = chunks(values, IDS_PER_STATEMENT).map((some): Statement => {
      const lists = names.map((_, index) => some.map((range) => range[index] ?? null));
      return [
        build(condition, `unnest(${lists.map(arrayOf).join(', ')}) AS given (${names.join(', ')})`),
        lists.flat(),
      ];
    });
    return runAll(sql, statements);
  }
  // PostgreSQL factors out what all ranges share, and until its statistics know that an item has gone viral it searches
  // by that alone. One more range, which matches nothing and shares nothing, keeps each on its whole key.
  const nothing = (values[0] ?? []).map((value) => (typeof value === 'string' ? '' : -1));
  const groups = chunks(values, RANGES_PER_STATEMENT).map((some) => [...some, nothing]);
  return runAll(
    sql,
    groups.map((some) => [build(some.map(() => `(${match})`).join(' OR '), ''), some.flat()]),
  );
}

/** Runs a statement for lists of ids. `build` is given a list's placeholders, and `leading` come before its values. */
export function forIds<R>(
  sql: Reader,
  ids: readonly string[],
  build: (list: string) => string,
  leading: SqlValue[] = [],
): Promise<R[]> {
  return runAll(
    sql,
    chunks(ids, IDS_PER_STATEMENT).map((some) => [build(placeholders(some)), [...leading, ...some]]),
  );
}

/** Runs a statement for some items. `build` is given the condition that picks them. */
export async function forItems<R>(
  sql: Reader,
  items: readonly ItemId[],
  build: (condition: string) => string,
): Promise<R[]> {
  const results: R[][] = [];
  for (const [board, own] of groupBy(items, (item) => item.board)) {
    const ids = own.map(({ item }) => item);
    results.push(await forIds<R>(sql, ids, (list) => build(`board = ? AND item IN (${list})`), [board]));
  }
  return results.flat();
}

/** The rows of many selects, each with an order and a limit of its own, in few round trips. */
export function unionOf<R>(sql: Reader, selects: readonly Statement[]): Promise<R[]> {
  return runAll(
    sql,
    chunks(selects, RANGES_PER_STATEMENT).map((some) => [
      some.map(([text]) => `(${text})`).join(' UNION ALL '),
      some.flatMap(([, values]) => values),
    ]),
  );
}
