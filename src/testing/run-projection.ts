import type { Service } from '../app/index.ts';
import { nth, pairs } from '../domain/collections.ts';
import { OperatorError } from '../domain/errors.ts';
import { FORMAT_VERSION, type PlauditEvent, type Recorded } from '../domain/events.ts';
import { Rejection, sliceOf } from '../projector/commit/index.ts';
import {
  checkDefinition,
  type ProjectionDefinition,
  type RedisProjection,
  type SqlProjection,
} from '../projector/definition.ts';
import { type Generation, keysOf } from '../projector/generations/index.ts';
import type { RedisStore } from '../stores/redis/store.ts';
import { quoted, type Row } from '../stores/sql/tables.ts';
import { discardInstallation, openInstallation } from './installation.ts';
import type { StartOptions } from './start-plaudit.ts';
import { startTestStores } from './test-stores.ts';

const DEFAULT_BATCH_EVENTS = 1000;

type Given<Event> = Event extends Recorded ? Omit<Event, keyof Recorded> & Partial<Recorded> : never;
/** An event that may leave out its place in the log. `recordedAt` is by default its `at`, or 0. */
export type GivenEvent = Given<PlauditEvent>;

/** A string; a list, or a set in sorted order; a hash; a sorted set as scores by member. */
export type RedisValue = string | string[] | Record<string, string> | Record<string, number>;

export interface RunOptions extends StartOptions {
  /** The most events for one call of `apply`. Default 1,000. The result should be the same for any. */
  batchSize?: number;
}

function recorded(event: GivenEvent, index: number): PlauditEvent {
  const recordedAt = 'at' in event ? event.at : 0;
  return { v: FORMAT_VERSION, partition: 0, seq: index + 1, epoch: 1, recordedAt, ...event };
}

async function readTables({ stores }: Service, generation: Generation): Promise<Record<string, Row[]>> {
  const tables: Record<string, Row[]> = {};
  for (const name of Object.keys(generation.shapes)) {
    const table = generation.table(name);
    tables[name] = await stores.sql.query(`SELECT * FROM ${table.name} ORDER BY ${quoted(table.primaryKey)}`);
  }
  return tables;
}

async function readKey(redis: RedisStore, key: string): Promise<RedisValue> {
  const type = await redis.call<string>('type', key);
  const list = (command: string, ...args: (string | number)[]) => redis.call<string[]>(command, key, ...args);
  switch (type) {
    case 'string':
      return redis.call<string>('get', key);
    case 'list':
      return list('lrange', 0, -1);
    case 'set':
      return (await list('smembers')).sort();
    case 'hash':
      return redis.call<Record<string, string>>('hgetall', key);
    case 'zset':
      return Object.fromEntries(
        pairs(await list('zrange', 0, -1, 'WITHSCORES')).map(([member, score]) => [member, Number(score)]),
      );
    default:
      throw new OperatorError(`${key} is a ${type}. Only strings, lists, sets, hashes and sorted sets can be shown.`);
  }
}

async function readKeys({ stores }: Service, generation: Generation): Promise<Record<string, RedisValue>> {
  const shard = nth(generation.shards, 0);
  const found: [string, RedisValue][] = [];
  for await (const keys of keysOf(stores, generation, shard)) {
    for (const key of keys.filter((key) => !key.startsWith(`${shard}_`)))
      found.push([key.slice(shard.length), await readKey(stores.redis, key)]);
  }
  return Object.fromEntries(found);
}

/** Through the workers' own commit, so that a test meets what production would. */
async function feed({ projections }: Service, name: string, events: PlauditEvent[], size: number): Promise<void> {
  const all = { partition: 0, epoch: 1, after: 0, events };
  await projections.withTarget(projections.generations.active(name), async (target) => {
    for (let from = 0; from < events.length; from += size) {
      await target
        .commit([sliceOf(all, from, from + size)])
        .catch((error) => Promise.reject(error instanceof Rejection ? error.cause : error));
      const { fault } = projections.generations.active(name);
      if (fault) throw new OperatorError(fault);
    }
  });
}

/** Applies events to an empty projection on real stores. Resolves with each table's rows, in the order of their key. */
export function runProjection(
  projection: SqlProjection,
  events: readonly GivenEvent[],
  options?: RunOptions,
): Promise<Record<string, Row[]>>;
/** Applies events to an empty projection on real stores. Resolves with each key's value. */
export function runProjection(
  projection: RedisProjection,
  events: readonly GivenEvent[],
  options?: RunOptions,
): Promise<Record<string, RedisValue>>;
export async function runProjection(
  projection: ProjectionDefinition,
  events: readonly GivenEvent[],
  { env, batchSize = DEFAULT_BATCH_EVENTS }: RunOptions = {},
): Promise<Record<string, Row[] | RedisValue>> {
  checkDefinition(projection);
  if (!Number.isInteger(batchSize) || batchSize < 1)
    throw new OperatorError('batchSize must be a whole number from 1.');
  const untyped = events.findIndex((event) => typeof event?.type !== 'string');
  if (untyped >= 0) throw new OperatorError(`events[${untyped}] has no type. Give one, such as "vote.cast".`);

  const stores = await startTestStores(env);
  let service: Service | undefined;
  try {
    service = await openInstallation({ ...stores.settings, PLAUDIT_PARTITIONS: 1, PLAUDIT_SHARDS: 1 }, [projection]);
    await feed(service, projection.name, events.map(recorded), batchSize);
    const read = projection.store === 'sql' ? readTables : readKeys;
    return await read(service, service.projections.generations.active(projection.name));
  } finally {
    await Promise.resolve(service && discardInstallation(service)).finally(stores.stop);
  }
}
