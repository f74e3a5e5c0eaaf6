import { isDeepStrictEqual } from 'node:util';
import type { Differences } from '../../domain/differences.ts';
import { compareIds } from '../../domain/ids.ts';
import type { Sql } from '../../stores/sql/store.ts';
import { placeholders, quoted, type Row, type SqlValue, type Table } from '../../stores/sql/tables.ts';
import { sqlCheckpoints } from '../commit/index.ts';
import type { Generation } from '../generations/index.ts';
import type { Projections } from '../projections.ts';
import type { Feeder } from './feeder.ts';

const PAGE_ROWS = 2000;

/** Primary keys. */
interface Stretch {
  after?: SqlValue[];
  through?: SqlValue[];
}

function compareKeys(a: readonly SqlValue[], b: readonly SqlValue[]): number {
  for (const [index, left] of a.entries()) {
    const right = b[index];
    if (left === right) continue;
    return typeof left === 'string' ? compareIds(left, String(right)) : Number(left) - Number(right);
  }
  return 0;
}

/**
 * Compares a live SQL generation with a copy that trails it. Each page of the live one is read in a snapshot with its
 * checkpoints, and the copy is advanced to exactly those, so traffic can neither raise an alarm nor hide one.
 * Citus has no snapshot across nodes, so there the checkpoints are locked while a distributed table's page is read.
 */
export async function compareSql(
  { stores }: Projections,
  live: Generation,
  copy: Feeder,
  differences: Differences,
): Promise<void> {
  const { sql: store, prefix } = stores;
  const select = (
    sql: Sql,
    what: string,
    { name, primaryKey }: Table,
    { after, through }: Stretch,
    limit: string,
  ): Promise<Row[]> => {
    const [from, fromValues] = after ? store.dialect.beyond(primaryKey, '>', after) : ['1 = 1', []];
    const to = through ? `AND (${quoted(primaryKey)}) <= (${placeholders(through)})` : '';
    return sql.query(`SELECT ${what} FROM ${name} WHERE ${from} ${to} ORDER BY ${quoted(primaryKey)} LIMIT ${limit}`, [
      ...fromValues,
      ...(through ?? []),
    ]);
  };
  const page = (sql: Sql, table: Table, stretch: Stretch): Promise<Row[]> =>
    select(sql, '*', table, stretch, `${PAGE_ROWS}`);
  const rebuilt = copy.target.generation;
  for (const name of new Set([...Object.keys(live.shapes), ...Object.keys(rebuilt.shapes)])) {
    if (!isDeepStrictEqual(live.shapes[name], rebuilt.shapes[name])) {
      differences.skipped.add(`the table ${name}, whose definition has changed`);
      continue;
    }
    const keyOf = (row: Row): SqlValue[] => live.shapes[name]?.primaryKey.map((column) => row[column] ?? null) ?? [];
    let after: SqlValue[] | undefined;
    do {
      const table = live.table(name);
      const spread = store.distributed && table.distributeBy !== undefined;
      // Each shard would send a whole page, so the page's end is found first, from the keys alone.
      const [through] = spread
        ? (await select(store, quoted(table.primaryKey), table, { after }, `1 OFFSET ${PAGE_ROWS - 1}`)).map(keyOf)
        : [];
      const [checkpoints, found] = await store.transaction(
        async (sql) => {
          const reached = await sqlCheckpoints(sql, prefix, live, spread ? 'FOR SHARE' : '');
          if (spread) await store.settle('projections', sql);
          return [reached, await page(sql, table, { after, through })] as const;
        },
        spread ? 'write' : 'snapshot',
      );
      await copy.advanceTo(checkpoints.map(({ seq }) => seq));
      if (checkpoints.some(({ seq }, partition) => seq !== copy.seqs[partition])) {
        return void differences.skipped.add('the old generation, which is not at a place that the new one can reach');
      }
      const expected = await page(store, rebuilt.table(name), { after, through });

      // Beyond the end of a full page, that side's rows are not known yet.
      const ends = [found, expected].flatMap((rows) => rows.slice(PAGE_ROWS - 1).map(keyOf));
      const end = ends.sort(compareKeys)[0] ?? through;
      const byKey = (rows: Row[]): Map<string, string> =>
        new Map(
          rows
            .filter((row) => !end || compareKeys(keyOf(row), end) <= 0)
            .map((row) => [JSON.stringify(keyOf(row)), JSON.stringify(row)]),
        );
      const [foundRows, expectedRows] = [byKey(found), byKey(expected)];
      for (const key of new Set([...foundRows.keys(), ...expectedRows.keys()])) {
        differences.check(() => `${name} ${key}`, foundRows.get(key) ?? null, expectedRows.get(key) ?? null);
      }
      after = end;
    } while (after);
  }
}
