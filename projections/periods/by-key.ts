import type { Dialect } from '../../src/stores/sql/dialect.ts';
import { arrayOf, placeholders, type SqlValue } from '../../src/stores/sql/tables.ts';

// Statements that fetch many rows by their primary key. Given plain lists, PostgreSQL reads a whole board or bucket
// whenever its statistics do not know that one yet, so there each key is looked up in a subquery of its own.

/** From 1,000 values on, MariaDB turns a list into a join. */
export const MAX_LIST_VALUES = 900;

export type Clause = [text: string, values: SqlValue[]];

/** For each column of a primary key, some values. None of the lists is empty. */
export type KeyLists = Readonly<Record<string, readonly SqlValue[]>>;

/** A table of the rows that have any combination of the values. */
export function rowsWith(dialect: Dialect['name'], table: string, key: KeyLists): Clause {
  const lists = Object.entries(key);
  const values = Object.values(key).flat();
  if (dialect === 'mysql') {
    const conditions = lists.map(([column, list]) => `${column} IN (${placeholders(list)})`);
    return [`(SELECT * FROM ${table} FORCE INDEX (PRIMARY) WHERE ${conditions.join(' AND ')}) keyed`, values];
  }
  const keys = lists.map(([column, list]) => `unnest(${arrayOf(list)}) AS key_${column}`);
  const conditions = lists.map(([column]) => `${column} = key_${column}`);
  const found = `LATERAL (SELECT * FROM ${table} WHERE ${conditions.join(' AND ')} OFFSET 0) found`;
  return [`(SELECT found.* FROM ${keys.join(', ')}, ${found}) keyed`, values];
}

/** A condition for the rows whose key is the first value of each list, or the second of each, and so on. */
export function isAmong(dialect: Dialect['name'], table: string, key: KeyLists): Clause {
  const [columns, lists] = [Object.keys(key), Object.values(key)];
  if (dialect === 'mysql') {
    const rows = (lists[0] ?? []).map((_, index) => lists.map((list) => list[index] ?? null));
    return [`(${columns.join(', ')}) IN (${rows.map((row) => `(${placeholders(row)})`).join(', ')})`, rows.flat()];
  }
  const conditions = columns.map((column) => `found.${column} = wanted.${column}`);
  const places = `SELECT (SELECT ctid FROM ${table} found WHERE ${conditions.join(' AND ')})
    FROM unnest(${lists.map(arrayOf).join(', ')}) AS wanted (${columns.join(', ')})`;
  return [`ctid = ANY (ARRAY(${places}))`, lists.flat()];
}
