import { parseCheckpoint } from '../../domain/positions.ts';
import { rewrittenThrough } from '../../log/archive/index.ts';
import type { Stores } from '../../stores/stores.ts';
import { FAULTS } from './damage.ts';
import type { Generation } from './generation.ts';
import type { Generations } from './generations.ts';
import { checkpointKey, closeShards } from './shards.ts';

/**
 * Asked before a live generation reads on from the archive. If a shard has gone back to before the log was last
 * rewritten, as one master of a Cluster can, it would keep what was removed or count some votes twice. The generation
 * is then closed and left to be rebuilt. A shard that starts from nothing notes which state of the log it is filled from.
 */
export async function closeIfOutdated(
  stores: Stores,
  generations: Generations,
  generation: Generation,
  partitions: readonly number[],
): Promise<boolean> {
  const { redis } = stores;
  const isOutdated = async (partition: number, through: number, shard: string): Promise<boolean> => {
    const { seq } = parseCheckpoint(await redis.call<string | null>('get', checkpointKey(shard, partition)));
    if (seq === 0) await redis.call('hset', `${shard}_began`, partition, through);
    return seq < through && Number(await redis.call('hget', `${shard}_began`, partition)) !== through;
  };
  for (const partition of generation.store === 'redis' ? partitions : []) {
    const through = await rewrittenThrough(stores, partition);
    if (through === 0) continue;
    const found = await Promise.all(generation.shards.map((shard) => isOutdated(partition, through, shard)));
    if (!found.includes(true)) continue;
    await generations.reportFault(generation, FAULTS.outdated, true);
    await closeShards(redis, generation);
    return true;
  }
  return false;
}
