import { chunks, range } from '../../domain/collections.ts';
import type { Command } from '../../stores/redis/connection.ts';
import { Script } from '../../stores/redis/script.ts';
import type { RedisStore } from '../../stores/redis/store.ts';
import type { Stores } from '../../stores/stores.ts';
import type { Generation } from './generation.ts';

// Each shard lists its keys in the set `_keys`, so that finding them takes no scan of a keyspace that the host shares.

const LIST_KEYS = new Script(new URL('./list-keys.lua', import.meta.url)).source.replace(/^--.*\n/gm, '');
const PAGE_KEYS = 250;
const RESERVED = ['_ready', '_evictions', '_parked', '_watermark', '_aged', '_began'];

/** Makes a projection's script keep its shard's list. Its lines keep their numbers. */
export function listingKeys(source: string): string {
  const start = source.startsWith('#!') ? source.indexOf('\n') + 1 : 0;
  return `${source.slice(0, start)}local function body(redis, server) ${source.slice(start)}\nend\n${LIST_KEYS}`;
}

const EACH_KEY = listingKeys('#!lua flags=allow-oom\nreturn redis.call(ARGV[1], unpack(ARGV, 2))');

/** The commands that list those of the keys that exist, and strike off the others. */
export function relisting(shard: string, keys: Iterable<string>): Command[] {
  return chunks([...keys], PAGE_KEYS).map((page): Command => ['eval', EACH_KEY, 1, shard, 'EXISTS', ...page]);
}

/** For keys that have expired. */
export async function relist(redis: RedisStore, shard: string, keys: readonly string[]): Promise<void> {
  for (const command of relisting(shard, keys)) await redis.on(shard, 'main', (one) => one.call(...command));
}

/** Returns how many of the keys existed. UNLINK frees a large one in the background. */
export async function unlinkKeys(redis: RedisStore, shard: string, keys: readonly string[]): Promise<number> {
  let count = 0;
  for (const page of chunks(keys, PAGE_KEYS))
    count += await redis.on(shard, 'main', (one) => one.call<number>('eval', EACH_KEY, 1, shard, 'UNLINK', ...page));
  return count;
}

/** A shard's keys, in pages. One that exists throughout comes at least once. Only release 1's generations have no list. */
export async function* keysOf(
  { redis, sql, prefix }: Stores,
  { projection, number }: Generation,
  shard: string,
): AsyncGenerator<string[]> {
  const unlisted = await sql.query(`SELECT 1 FROM ${prefix}_unlisted WHERE projection = ? AND generation = ?`, [
    projection,
    number,
  ]);
  if (unlisted.length > 0) return yield* redis.scan(shard, `${shard}*`);
  for await (const names of redis.scanKey('sscan', `${shard}_keys`, PAGE_KEYS)) yield names.map((name) => shard + name);
}

/** Deletes all keys of a generation. It can be interrupted and repeated, and costs little where there are none. */
export async function dropShards(stores: Stores, generation: Generation, partitionCount: number): Promise<void> {
  const names = [...RESERVED, ...range(partitionCount).map((partition) => `_checkpoint:${partition}`)];
  const drop = async (shard: string): Promise<void> => {
    const reserved = names.map((name) => shard + name);
    if (!(await stores.redis.call('exists', `${shard}_keys`, ...reserved))) return;
    // The checkpoints go last: without a list, they are the only sign that anything is left.
    for await (const keys of keysOf(stores, generation, shard))
      await unlinkKeys(
        stores.redis,
        shard,
        keys.filter((key) => !reserved.includes(key)),
      );
    await unlinkKeys(stores.redis, shard, reserved);
  };
  await Promise.all(generation.shards.map(drop));
}
