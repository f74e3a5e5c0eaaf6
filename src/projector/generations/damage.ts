import { ARCHIVE } from '../../log/archive/index.ts';
import type { OnDamage } from '../../log/recovery/index.ts';
import type { Stores } from '../../stores/stores.ts';
import type { Generation } from './generation.ts';
import type { Generations } from './generations.ts';
import { closeShards } from './shards.ts';

export const FAULTS = {
  evicted: 'Redis has evicted keys, which may have been its own. Set maxmemory-policy noeviction.',
  outdated: 'Redis went back to before an erasure, a deletion or a compaction, so it may hold what was removed.',
  forked: 'Redis went back in time, so it may have applied events that the log does not have.',
};

/** Closing its shards is not enough to keep readers away: Redis can go back to when they were open. */
export function isDamaged({ fault }: Generation): boolean {
  return fault === FAULTS.evicted || fault === FAULTS.forked;
}

/** Marks the generations that the damage may have reached, so that the workers rebuild them. */
export function damageReporter({ redis }: Stores, generations: Generations): OnDamage {
  return async (damage) => {
    await generations.refresh();
    for (const generation of generations.all()) {
      const { projection, state, store, stale } = generation;
      if (projection === ARCHIVE.projection || state === 'retired' || stale) continue;
      if (damage !== 'forked' && store !== 'redis') continue;
      await generations.reportFault(generation, FAULTS[damage], true);
      await closeShards(redis, generation);
    }
  };
}
