/** `id`: up to 255 bytes, compared byte for byte. `integer`: 64 bits. `small`: 16 bits. `text`: up to 16 MB, not for keys. */
export type ColumnType = 'id' | 'integer' | 'small' | 'real' | 'text';

export type SqlValue = string | number | null;
export type Row = Record<string, SqlValue>;

/** A table, described so that it can be created and filled on both databases. */
export interface TableShape {
  columns: Readonly<Record<string, ColumnType>>;
  primaryKey: readonly string[];
  indexes?: readonly (readonly string[])[];
  /** On Citus, the column of type `id` in the primary key that spreads the rows. Without one, they stay on the coordinator. */
  distributeBy?: string;
}

export interface Table extends TableShape {
  name: string;
}

/** What to do with a row whose primary key exists. Columns that are not named take the new row's value. */
export type Merge = Readonly<
  Record<string, 'add' | 'max' | ((stored: (column: string) => string, given: (column: string) => string) => string)>
>;

/**
 * The assignments of an upsert. MySQL lets an assignment see the ones before it, so the columns named in `merge` come
 * first, in their order, and the plain replacements last.
 */
export function assignments(
  table: Table,
  merge: Merge,
  stored: (column: string) => string,
  given: (column: string) => string,
): string {
  const merged = Object.entries(merge).map(([column, rule]) => {
    if (rule === 'add') return [column, `${stored(column)} + ${given(column)}`];
    if (rule === 'max') return [column, `GREATEST(${stored(column)}, ${given(column)})`];
    return [column, rule(stored, given)];
  });
  const replaced = Object.keys(table.columns)
    .filter((column) => !(column in merge) && !table.primaryKey.includes(column))
    .map((column) => [column, given(column)]);
  const first = table.primaryKey[0] ?? '';
  const all = merged.length + replaced.length > 0 ? [...merged, ...replaced] : [[first, stored(first)]];
  return all.map(([column, expression]) => `"${column}" = ${expression}`).join(', ');
}

/** Both databases take double quotes around names: MySQL sessions run with ANSI_QUOTES. */
export function quoted(columns: readonly string[]): string {
  return columns.map((column) => `"${column}"`).join(', ');
}

export function placeholders(values: readonly unknown[]): string {
  return values.map(() => '?').join(', ');
}

/** For PostgreSQL. The list is not empty. */
export function arrayOf(values: readonly SqlValue[]): string {
  return `ARRAY[${placeholders(values)}]::${typeof values[0] === 'number' ? 'bigint' : 'text'}[]`;
}
