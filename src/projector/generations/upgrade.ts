import { isDeepStrictEqual } from 'node:util';
import type { ColumnType } from '../../stores/sql/tables.ts';
import type { Stores } from '../../stores/stores.ts';
import type { ProjectionDefinition } from '../definition.ts';
import { type Generation, shapesOf } from './generation.ts';

// What becomes of a built-in projection's generation that an earlier release left.

/** A column that is wider than it need be stays so until the next rebuild. */
function holds(stored: ColumnType, wanted: unknown): boolean {
  return stored === wanted || (stored === 'integer' && wanted === 'small');
}

/** Whether the code's tables only add tables, columns and a distribution to the generation's. */
export function canWiden(generation: Generation, definition: ProjectionDefinition): boolean {
  const tables = definition.store === 'sql' ? definition.tables : {};
  return (
    generation.store === definition.store &&
    Object.entries(generation.shapes).every(([name, { columns, distributeBy: _, ...keys }]) => {
      const { columns: wider = {}, distributeBy: __, ...newKeys } = tables[name] ?? {};
      return (
        isDeepStrictEqual(keys, newKeys) &&
        Object.entries(columns).every(([column, type]) => holds(type, Reflect.get(wider, column)))
      );
    })
  );
}

/** Adds them in place, which copies no row. It may be interrupted and repeated. */
export async function widen(
  { sql, prefix }: Stores,
  generation: Generation,
  definition: ProjectionDefinition,
): Promise<void> {
  if (definition.store !== 'sql' || JSON.stringify(generation.shapes) === shapesOf(definition)) return;
  await sql.exclusively(`${prefix}_schema`, async (session) => {
    for (const [name, shape] of Object.entries(definition.tables)) {
      const table = { ...shape, name: generation.tableName(name) };
      const known = generation.shapes[name]?.columns;
      if (!known) for (const statement of sql.dialect.createTable(table)) await session.query(statement);
      for (const column of Object.keys(shape.columns))
        if (known && !(column in known)) await sql.dialect.addColumn(session, table, column);
    }
    await session.query(`UPDATE ${prefix}_generations SET shapes = ? WHERE projection = ? AND generation = ?`, [
      shapesOf(definition),
      generation.projection,
      generation.number,
    ]);
  });
}
