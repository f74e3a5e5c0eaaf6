// Names a projection's keys and tables, and knows which set is live.

export { damageReporter, isDamaged } from './damage.ts';
export { Generation, Overtaken, UnknownTable } from './generation.ts';
export { Generations, SWITCH_GRACE_MS } from './generations.ts';
export { pointHostViews } from './host-views.ts';
export { dropShards, keysOf, listingKeys, relist, relisting, unlinkKeys } from './key-list.ts';
export { closeIfOutdated } from './outdated.ts';
export {
  age,
  checkpointKey,
  closeShards,
  isAheadOfTime,
  isReady,
  markReady,
  shardCheckpoints,
  watermarks,
} from './shards.ts';
export { canWiden, widen } from './upgrade.ts';
