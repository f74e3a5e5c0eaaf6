import { readdir, readFile } from 'node:fs/promises';
import { OperatorError } from '../../domain/errors.ts';
import type { SqlStore } from './store.ts';

/**
 * Applies the files in `migrations/<dialect>/` that the database has not seen, and returns their names. MySQL cannot
 * roll back a schema change, so every statement must be safe to run twice.
 */
export async function migrate(sql: SqlStore, prefix: string): Promise<string[]> {
  const folder = new URL(`../../../migrations/${sql.dialect.name}/`, import.meta.url);
  const files = (await readdir(folder)).filter((file) => file.endsWith('.sql')).sort();
  const applied: string[] = [];
  let unknown: string[] = [];
  await sql.exclusively(`${prefix}_schema`, async (session) => {
    await session.query(`CREATE TABLE IF NOT EXISTS ${prefix}_migrations (name VARCHAR(100) NOT NULL PRIMARY KEY)`);
    const known = (await session.query(`SELECT name FROM ${prefix}_migrations`)).map(({ name }) => String(name));
    unknown = known.filter((name) => !files.includes(name));
    if (unknown.length > 0) return;
    for (const file of files.filter((name) => !known.includes(name))) {
      const text = (await readFile(new URL(file, folder), 'utf8')).replaceAll('{prefix}', prefix);
      for (const statement of text.split(/;\s*$/m)) if (statement.trim()) await session.query(statement);
      await session.query(`INSERT INTO ${prefix}_migrations (name) VALUES (?)`, [file]);
      applied.push(file);
    }
  });
  if (unknown.length > 0) {
    throw new OperatorError(`The database was migrated by a newer Plaudit (${unknown.join(', ')}). Upgrade this one.`);
  }
  return applied;
}
