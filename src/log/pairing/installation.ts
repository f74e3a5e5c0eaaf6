import { randomUUID } from 'node:crypto';
import { OperatorError } from '../../domain/errors.ts';
import { FORMAT_VERSION } from '../../domain/events.ts';
import { anchor, countWorkers, distributeLog } from '../../stores/sql/citus/distribute.ts';
import { Layout } from '../../stores/sql/citus/layout.ts';
import { migrate } from '../../stores/sql/migrate.ts';
import { BadStatement } from '../../stores/sql/store.ts';
import type { Stores } from '../../stores/stores.ts';
import { ARCHIVE } from '../archive/index.ts';
import { foreignRedis } from './mismatch.ts';
import { readPulse } from './pulse.ts';

const DEFAULT_PARTITIONS = 16;

/**
 * What a process may do to the stores.
 * - `look`: nothing that lasts. It opens no partition, and upgrades nothing.
 * - `use`: write, on a Redis that has held the log before.
 * - `accept`: the same, and take a database that has gone back for the right one.
 * - `serve`: write, set the stores up, and move the log to a new Redis once no process vouches for the old one.
 */
export type Role = 'look' | 'use' | 'accept' | 'serve';

export interface Installation {
  id: string;
  format: number;
  partitionCount: number;
}

/** Neither store holds an installation with this prefix. */
export class NotInstalled extends OperatorError {}

export function checkFormat(store: string, version: number): void {
  if (version > FORMAT_VERSION) {
    throw new OperatorError(
      `${store} holds format ${version}, and this Plaudit reads up to ${FORMAT_VERSION}. Upgrade it.`,
    );
  }
}

export async function applyMigrations({ sql, prefix, logger }: Stores): Promise<void> {
  for (const file of await migrate(sql, prefix)) logger.info(`Applied migration ${file}`);
}

/** Nothing without the tables, and no row before the first start. */
async function readInstallation({ sql, prefix }: Stores): Promise<Installation[] | undefined> {
  const statement = `SELECT id, format_version AS format, partition_count AS "partitionCount" FROM ${prefix}_installation`;
  return sql.query<Installation>(statement).catch((error) => {
    if (!(error instanceof BadStatement)) throw error;
    return undefined;
  });
}

async function createInstallation(stores: Stores, partitionCount: number): Promise<void> {
  const table = `${stores.prefix}_installation`;
  await applyMigrations(stores);
  await stores.sql.exclusively(`${stores.prefix}_schema`, async (session) => {
    if ((await session.query(`SELECT id FROM ${table}`)).length > 0) return;
    if (stores.sql.dialect.name === 'postgres' && (await countWorkers(session)) > 0) {
      const layout = new Layout(stores.prefix);
      await anchor(session, layout, ARCHIVE.projection);
      await distributeLog(session, layout, partitionCount);
    }
    await session.query(`INSERT INTO ${table} (singleton, id, format_version, partition_count) VALUES (1, ?, ?, ?)`, [
      randomUUID(),
      FORMAT_VERSION,
      partitionCount,
    ]);
  });
}

/** Records the format and the number of partitions at the first start, and holds every later start to them. */
export async function findInstallation(stores: Stores, role: Role, wanted: number | undefined): Promise<Installation> {
  const { prefix } = stores;
  // Redis first: a first start that races this one writes there last.
  const pulse = await readPulse(stores);
  checkFormat('Redis', pulse?.format ?? 0);
  const rows = await readInstallation(stores);
  const [found] = rows ?? [];
  if (!found) {
    if (role === 'look' || (role !== 'serve' && !rows)) {
      throw new (pulse ? OperatorError : NotInstalled)(
        `The database holds no Plaudit tables with the prefix "${prefix}", or none in use. Check DATABASE_URL and PLAUDIT_PREFIX, or run: plaudit serve`,
      );
    }
    if (pulse) throw new OperatorError(foreignRedis(prefix).message);
    await createInstallation(stores, wanted ?? DEFAULT_PARTITIONS);
    return findInstallation(stores, role, wanted);
  }
  checkFormat('The database', found.format);
  if (wanted !== undefined && wanted !== found.partitionCount) {
    throw new OperatorError(
      `PLAUDIT_PARTITIONS is ${wanted}, but this log was created with ${found.partitionCount} and voters cannot move. ` +
        `Set it to ${found.partitionCount} or leave it unset.`,
    );
  }
  // An older format is left alone until this process has proved that it faces the right Redis.
  if (role !== 'look' && found.format === FORMAT_VERSION) await applyMigrations(stores);
  return found;
}
