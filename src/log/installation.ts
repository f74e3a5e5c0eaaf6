import { randomUUID } from 'node:crypto';
import { nth } from '../domain/collections.ts';
import { OperatorError } from '../domain/errors.ts';
import { FORMAT_VERSION } from '../domain/events.ts';
import type { Stores } from '../stores/stores.ts';
import { Partitions } from './partitions.ts';

const DEFAULT_PARTITIONS = 16;

interface Installation {
  id: string;
  format_version: number;
  partition_count: number;
}

function checkFormat(store: string, version: number): void {
  if (version > FORMAT_VERSION) {
    throw new OperatorError(
      `${store} holds format ${version}, and this Plaudit reads up to ${FORMAT_VERSION}. Upgrade it.`,
    );
  }
}

/** Records the format and the number of partitions at the first start, and holds every later start to them. */
export async function joinInstallation(
  { sql, redis, prefix }: Stores,
  wanted: number | undefined,
): Promise<{ partitions: Partitions; markRedis(): Promise<string> }> {
  const table = `${prefix}_installation`;
  await sql.exclusively(`${prefix}_schema`, async (session) => {
    if ((await session.query(`SELECT id FROM ${table}`)).length > 0) return;
    const values = [randomUUID(), FORMAT_VERSION, wanted ?? DEFAULT_PARTITIONS];
    await session.query(
      `INSERT INTO ${table} (singleton, id, format_version, partition_count) VALUES (1, ?, ?, ?)`,
      values,
    );
  });
  const { id, format_version, partition_count } = nth(await sql.query<Installation>(`SELECT * FROM ${table}`), 0);
  checkFormat('The database', format_version);
  if (wanted !== undefined && wanted !== partition_count) {
    throw new OperatorError(
      `PLAUDIT_PARTITIONS is ${wanted}, but this log was created with ${partition_count} and voters cannot move. ` +
        `Set it to ${partition_count} or leave it unset.`,
    );
  }

  const key = `${prefix}:installation`;
  const own = `${FORMAT_VERSION}:${id}`;
  // Read first, because a Redis whose memory is full refuses any SET.
  const markRedis = async (): Promise<string> =>
    (await redis.call<string | null>('get', key)) ??
    (await redis.call<string | null>('set', key, own, 'NX', 'GET')) ??
    own;
  const [version, foundId] = (await markRedis()).split(':');
  checkFormat('Redis', Number(version));
  if (foundId !== id) {
    throw new OperatorError(
      `The keys "${prefix}:*" in Redis belong to another database than the one in DATABASE_URL. ` +
        'Point DATABASE_URL at that database, choose another PLAUDIT_PREFIX, or delete those keys.',
    );
  }
  return { partitions: new Partitions(prefix, partition_count), markRedis };
}
