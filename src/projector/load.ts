import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, OperatorError } from '../domain/errors.ts';
import { checkDefinition, type ProjectionDefinition } from './definition.ts';

async function importModule(path: string): Promise<{ default?: unknown }> {
  const url = pathToFileURL(path).href;
  const compiled = async (): Promise<{ default?: unknown }> =>
    (await import('tsx/esm/api')).tsImport(url, import.meta.url);
  if (/\.[cm]?ts$/.test(path)) return compiled();
  // In a CommonJS project, Node refuses a `.js` file that uses `import`.
  return import(url).catch((error) => (error instanceof SyntaxError ? compiled() : Promise.reject(error)));
}

/** Loads users' modules. Each has a projection, or a list of them, as its default export. */
export async function loadProjections(paths: readonly string[]): Promise<ProjectionDefinition[]> {
  const definitions: ProjectionDefinition[] = [];
  for (const path of paths.map((given) => resolve(given))) {
    if (!existsSync(path))
      throw new OperatorError(`There is no file ${path}. Check --projections or PLAUDIT_PROJECTIONS.`);
    try {
      let exported = (await importModule(path)).default;
      // A module that was compiled to CommonJS has its default export one level down.
      if (exported instanceof Object && 'default' in exported) exported = exported.default;
      if (exported === undefined) throw new Error('it needs `export default defineProjection({ … })`.');
      for (const candidate of [exported].flat()) {
        checkDefinition(candidate);
        definitions.push(candidate);
      }
    } catch (cause) {
      throw new OperatorError(`Cannot load ${path}: ${messageOf(cause)}`, { cause });
    }
  }
  return definitions;
}
