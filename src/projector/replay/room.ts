import { causesOf, OperatorError } from '../../domain/errors.ts';
import { Declined } from '../../stores/redis/connection.ts';
import { spareBytes, UPKEEP_MEMORY_SHARE } from '../../stores/redis/memory.ts';
import type { RedisStore } from '../../stores/redis/store.ts';
import type { Stores } from '../../stores/stores.ts';
import { type Generation, keysOf } from '../generations/index.ts';

/** Twice what the hot list takes for an event on a new item. */
const BYTES_PER_EVENT = 2000;
const MB = 1024 * 1024;

/** A second generation does not fit. Waiting would keep the room that it has taken from the votes. */
export class NoRoom extends OperatorError {}

/** How many events a second generation in Redis may take before it asks again. */
export async function roomInRedis(redis: RedisStore): Promise<number> {
  const events = Math.floor((await spareBytes(redis)) / BYTES_PER_EVENT);
  if (events < 1) throw new NoRoom();
  return events;
}

export function isForLackOfRoom(error: unknown): boolean {
  if (error instanceof NoRoom || (error instanceof Declined && error.reason === 'OOM')) return true;
  return causesOf(error).some((cause) => /no space left on device|table .* is full|disk (is )?full/i.test(cause));
}

async function bytesOf(stores: Stores, generation: Generation): Promise<number> {
  let bytes = 0;
  for (const shard of generation.shards) {
    for await (const keys of keysOf(stores, generation, shard)) {
      const measure = (key: string): Promise<unknown> =>
        stores.redis.on(key, 'main', (connection) => connection.call('memory', 'USAGE', key, 'SAMPLES', 50));
      for (const size of await Promise.all(keys.map(measure))) bytes += Number(size);
    }
  }
  return bytes;
}

/** For after the second generation has been dropped again. */
export async function explainNoRoom(stores: Stores, live: Generation, store: Generation['store']): Promise<NoRoom> {
  const second = `A second generation of ${live.projection}`;
  if (store === 'sql')
    return new NoRoom(
      `${second} does not fit on the database's disk, and has been dropped. It needs as much room as the live one's tables.`,
    );
  const [needed, spare] = await Promise.all([bytesOf(stores, live), spareBytes(stores.redis)]);
  const megabytes = (bytes: number): string => (Math.max(0, bytes) / MB).toFixed(1);
  return new NoRoom(
    `${second} does not fit into Redis, and has been dropped. It needs about ${megabytes(needed)} MB, as the live one does, and ` +
      `${megabytes(spare)} MB are free below ${UPKEEP_MEMORY_SHARE * 100} % of maxmemory; the rest is kept for votes. Raise maxmemory, and run it again.`,
  );
}
