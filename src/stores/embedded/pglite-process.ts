import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import pg from 'pg';
import { endpointFor } from './data-folder.ts';
import { PROBE_TIMEOUT_MS, type StoreProcess } from './supervisor.ts';
import { spawnTethered } from './tether.ts';

/** The child runs as this file does: from source through tsx, or compiled. */
function nodeArguments(): string[] {
  const extension = extname(fileURLToPath(import.meta.url));
  const main = fileURLToPath(new URL(`./pglite/main${extension}`, import.meta.url));
  if (extension !== '.ts') return [main];
  return ['--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href, main];
}

export async function pgliteProcess(dataDir: string): Promise<StoreProcess> {
  const { port, password } = await endpointFor(dataDir, 'postgres');
  const dir = join(dataDir, 'postgres');
  const url = `postgres://postgres:${password}@127.0.0.1:${port}/postgres?sslmode=disable`;
  // In the environment, because other users can read a command line.
  const env = { ...process.env, PLAUDIT_PGLITE: JSON.stringify({ dir, port, password }) };

  return {
    name: 'PostgreSQL',
    url,
    spawn: () => spawnTethered(process.execPath, nodeArguments(), { cwd: dataDir, env }),
    async probe() {
      const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: PROBE_TIMEOUT_MS });
      client.on('error', () => undefined);
      await client.connect();
      await client.end();
    },
    remedy: `Check that the disk has room. If ${dir} is damaged, restore it from a backup: it holds the vote log.`,
  };
}
