import { range } from '../../domain/collections.ts';
import { type Checkpoint, parseCheckpoint } from '../../domain/positions.ts';
import { floorTo, MAX_AHEAD_MS } from '../../domain/time.ts';
import { Script } from '../../stores/redis/script.ts';
import type { RedisStore } from '../../stores/redis/store.ts';
import type { RedisProjection } from '../definition.ts';
import type { Generation } from './generation.ts';
import { listingKeys } from './key-list.ts';

// The keys that Plaudit keeps beside a Redis projection's own. They all start with "_".

const RAISE = new Script<number>(new URL('./raise.lua', import.meta.url));
const READY = new Script<0 | 1>(new URL('./ready.lua', import.meta.url));

/** One key for each partition, so that workers on different partitions never conflict. */
export function checkpointKey(shard: string, partition: number): string {
  return `${shard}_checkpoint:${partition}`;
}

export async function shardCheckpoints(
  redis: RedisStore,
  shard: string,
  partitionCount: number,
): Promise<Checkpoint[]> {
  const [first = '', ...rest] = range(partitionCount).map((partition) => checkpointKey(shard, partition));
  return (await redis.call<(string | null)[]>('mget', first, ...rest)).map(parseCheckpoint);
}

export async function hasCheckpoints(
  redis: RedisStore,
  { shards }: Generation,
  partitionCount: number,
): Promise<boolean> {
  const checkpoints = await Promise.all(shards.map((shard) => shardCheckpoints(redis, shard, partitionCount)));
  return checkpoints.flat().some(({ seq }) => seq > 0);
}

export async function isReady(redis: RedisStore, { shards, mark }: Generation): Promise<boolean> {
  return (await Promise.all(shards.map((shard) => redis.call('get', `${shard}_ready`)))).every(
    (found) => found === mark,
  );
}

/** Readers then get a refusal, never half of the data. */
export async function closeShards(redis: RedisStore, { shards }: Generation): Promise<void> {
  await Promise.all(shards.map((shard) => redis.call('unlink', `${shard}_ready`)));
}

/** Opens each shard to readers whose checkpoints have reached `goal`. True when all are open. */
export async function markReady(redis: RedisStore, generation: Generation, goal: readonly number[]): Promise<boolean> {
  return (await Promise.all(generation.shards.map((shard) => redis.run(READY, shard, generation.mark, ...goal)))).every(
    Boolean,
  );
}

export async function watermarks(redis: RedisStore, generation: Generation): Promise<number[]> {
  return (await Promise.all(generation.shards.map((shard) => redis.call('get', `${shard}_watermark`)))).map(Number);
}

/** Whether a wrong clock has moved a watermark past `now`. Only a new generation can go back from there. */
export async function isAheadOfTime(redis: RedisStore, generation: Generation, now: number): Promise<boolean> {
  return Math.max(...(await watermarks(redis, generation))) > now + MAX_AHEAD_MS;
}

/** Moves a shard's watermark up to `time`, and runs the projection's ageing, in bounded steps, until it has caught up. */
export async function age(
  redis: RedisStore,
  { ageing }: RedisProjection,
  shard: string,
  time: number,
  stop?: AbortSignal,
): Promise<void> {
  if (!ageing) return;
  const watermark = await redis.run(RAISE, shard, '_watermark', floorTo(time, ageing.everyMs));
  if (Number(await redis.call('get', `${shard}_aged`)) === watermark) return;
  const script = listingKeys(ageing.script);
  while (await redis.on(shard, 'main', (connection) => connection.call('eval', script, 1, shard))) {
    if (stop?.aborted) return;
  }
  await redis.run(RAISE, shard, '_aged', watermark);
}
