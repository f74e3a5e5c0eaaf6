import type pg from 'pg';
import { groupBy } from '../../../domain/collections.ts';
import { Outage } from '../../../domain/errors.ts';
import type { SqlValue, Table } from '../tables.ts';
import type { Layout } from './layout.ts';

// Citus sends the rows of a plain SELECT over a new connection for each shard, or outside the commit's two phases. It
// copies a list of VALUES once for each shard that the list touches. So every statement here is for one shard, and they
// come in the shards' order, in which no two writers can deadlock.

/** From this many rows on, planning a SELECT costs the coordinator less than parsing them does. */
const MIN_ARRAY_ROWS = 100;

type Rows = readonly (readonly SqlValue[])[];

/** The parts of an INSERT around its rows, and each column's SQL type. */
export interface Insert {
  head: string;
  tail: string;
  types: string[];
}

/** The server refuses an escaped NUL as bad data. A raw one would end the statement. */
function literal(value: SqlValue | undefined): string {
  if (value === null || value === undefined) return 'NULL';
  return `E'${String(value).replace(/['\\]/g, '$&$&').replaceAll('\0', '\\000')}'`;
}

/** The coordinator hands the arrays to the worker that has the partition's checkpoint, without looking into them. */
async function insertBesideCheckpoint(
  client: pg.PoolClient,
  { logAnchor }: Layout,
  { head, tail, types }: Insert,
  part: number,
  rows: Rows,
): Promise<void> {
  const names = types.map((_, column) => `column_${column}`);
  const arrays = types.map((type, column) => `$${column + 1}::${type}[]`);
  const { rowCount } = await client.query(
    `${head} SELECT ${names.with(part, 'anchor.part')} FROM ${logAnchor} anchor, unnest(${arrays}) AS given (${names})
     WHERE anchor.part = ${Number(rows[0]?.[part])}${tail}`,
    types.map((_, column) => rows.map((row) => row[column])),
  );
  if (rowCount !== rows.length) throw new Outage('restoring', "The database lacks a partition's checkpoint.");
}

/** No shards while a conversion has yet to reach the table. */
async function shardsOf(client: pg.PoolClient, table: string, keys: readonly SqlValue[]): Promise<number[]> {
  const { rows } = await client.query<{ shards: string }>(
    `SELECT array_to_string(ARRAY(
       SELECT get_shard_id_for_distribution_column(logicalrelid, key) FROM unnest($1::text[]) key
     ), ',', '0') AS shards FROM pg_dist_partition WHERE logicalrelid = $2::regclass AND partmethod = 'h'`,
    [keys, table],
  );
  return rows[0]?.shards.split(',').map(Number) ?? [];
}

export async function insertByShard(
  client: pg.PoolClient,
  layout: Layout,
  table: Table,
  insert: Insert,
  rows: Rows,
): Promise<void> {
  const { distributeBy } = table;
  const column = Object.keys(table.columns).indexOf(distributeBy ?? 'part');
  const keys = rows.map((row) => row[column] ?? null);
  const places = distributeBy ? await shardsOf(client, table.name, keys) : keys.map(Number);
  const groups = [...groupBy([...rows.entries()], ([index]) => places[index] ?? 0)].sort(([a], [b]) => a - b);
  const statements: string[] = [];
  for (const [, entries] of groups) {
    const own = entries.map(([, row]) => row);
    if (!distributeBy && own.length >= MIN_ARRAY_ROWS)
      await insertBesideCheckpoint(client, layout, insert, column, own);
    else statements.push(`${insert.head} VALUES ${own.map((row) => `(${row.map(literal)})`)}${insert.tail}`);
  }
  if (statements.length > 0) await client.query(statements.join(';'));
}
