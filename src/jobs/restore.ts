import type { Service } from '../app/index.ts';
import { nth } from '../domain/collections.ts';
import { closeIfOutdated, markReady } from '../projector/generations/index.ts';
import { LOST_EVENTS } from '../projector/projections.ts';
import { Busy, dropKeys, Feeder, rebuild, seed } from '../projector/replay/index.ts';

/**
 * Brings Redis up to the SQL log: the partitions, then the projections. Running processes do the same by themselves,
 * and every step is safe beside them. Returns how many events the log holds.
 */
export async function restore(
  { log, projections, stores }: Service,
  stop: AbortSignal,
  say: (message: string) => void,
): Promise<number> {
  const { generations } = projections;
  await log.gate.openAll();
  say('Boards, voters and stream heads are in place.');
  for (const { name, store } of projections.definitions) {
    await seed(projections, name, stop);
    const generation = generations.active(name);
    await projections.withTarget(generation, async (target) => {
      const checkpoints = await target.checkpoints();
      for (const partition of log.partitions.all) {
        for (const checkpoint of nth(checkpoints, partition)) {
          if (await log.archive.isLost(partition, checkpoint))
            return generations.reportFault(generation, LOST_EVENTS, true);
        }
      }
      if (store !== 'redis' || generation.stale) return;
      if (await closeIfOutdated(stores, generations, generation, log.partitions.all)) return;
      const feeder = new Feeder(projections, target, stop);
      await feeder.catchUp();
      await markReady(stores.redis, generation, feeder.seqs);
      await dropKeys(projections, name);
      say(`${name} is up to date.`);
    });
    if (!generations.active(name).stale) continue;
    try {
      await rebuild(projections, name, { stop, onlyIfStale: true });
      say(`${name} had applied events that were lost, and has been rebuilt.`);
    } catch (error) {
      if (!(error instanceof Busy)) throw error;
      say(`${name} is being rebuilt by another process.`);
    }
  }
  return (await log.streams.heads()).reduce((sum, { seq }) => sum + seq, 0);
}
