import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { OperatorError } from '../../domain/errors.ts';
import { freePort, isPortFree } from './free-port.ts';

const FORMAT_VERSION = 1;

const formatSchema = z.object({ version: z.int().positive() });
const endpointSchema = z.object({ port: z.int().min(1).max(65_535), password: z.string().regex(/^[0-9a-f]{48}$/) });
export type Endpoint = z.infer<typeof endpointSchema>;

/** Readable by this user alone, and never seen half written. */
export function writePrivately(file: string, text: string): void {
  writeFileSync(`${file}.partial`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.partial`, file);
}

/** Undefined when the file is missing or does not fit the schema. */
export function readJson<T>(file: string, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.safeParse(JSON.parse(readFileSync(file, 'utf8'))).data;
  } catch (error) {
    if (error instanceof SyntaxError || !existsSync(file)) return undefined;
    throw error;
  }
}

const formatFile = (dataDir: string) => join(dataDir, 'format.json');

export function checkFormat(dataDir: string): void {
  const file = formatFile(dataDir);
  if (!existsSync(file)) return;
  const format = readJson(file, formatSchema);
  if (!format) {
    throw new OperatorError(
      `${file} does not give a format version. Restore it from a backup, or set PLAUDIT_DATA_DIR to another folder.`,
    );
  }
  if (format.version > FORMAT_VERSION) {
    throw new OperatorError(
      `${dataDir} has format ${format.version}, and this Plaudit reads up to ${FORMAT_VERSION}. ` +
        'Upgrade Plaudit, or set PLAUDIT_DATA_DIR to another folder.',
    );
  }
}

export function recordFormat(dataDir: string): void {
  const file = formatFile(dataDir);
  if (!existsSync(file)) writePrivately(file, `${JSON.stringify({ version: FORMAT_VERSION })}\n`);
}

/** The last run's port, if it is free, and password, so that `serve` and `work` processes reconnect after a restart. */
export async function endpointFor(dataDir: string, store: string): Promise<Endpoint> {
  const file = join(dataDir, `${store}-endpoint.json`);
  const last = readJson(file, endpointSchema);
  if (last && (await isPortFree(last.port))) return last;
  const endpoint = { port: await freePort(), password: randomBytes(24).toString('hex') };
  writePrivately(file, `${JSON.stringify(endpoint)}\n`);
  return endpoint;
}
