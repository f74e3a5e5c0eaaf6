import { nth } from '../../domain/collections.ts';
import { formatCheckpoint } from '../../domain/positions.ts';
import { Snapshots } from '../../log/recovery/index.ts';
import { Script } from '../../stores/redis/script.ts';
import { lowestSeq, type Target } from '../commit/index.ts';
import { type Generation, isReady, Overtaken } from '../generations/index.ts';
import type { Projections } from '../projections.ts';
import { Replay } from './replay.ts';
import { Busy, withReplayLock } from './replay-lock.ts';
import { NoRoom, roomInRedis } from './room.ts';

const SEAL = new Script<0 | 1>(new URL('./seal.lua', import.meta.url));
const MIN_SKIPPED_EVENTS = 1000;
const LOST_PART = 'Redis lost a part of the new generation.';

/**
 * Replaces a built-in projection in Redis that is lost or wrong by one that starts from the snapshots. False where that
 * would save little, or cannot be done now: the log is then replayed as for any other.
 */
export async function seed(projections: Projections, name: string, stop: AbortSignal): Promise<boolean> {
  const { generations, log } = projections;
  const definition = projections.definition(name);
  if (!projections.isBuiltIn(name) || definition.store !== 'redis' || !(await isWorthSeeding(projections, name)))
    return false;
  const replace = async (held: AbortSignal): Promise<boolean> => {
    if (!(await isWorthSeeding(projections, name))) return false;
    const next = await generations.create(definition, 'scratch', generations.active(name).shards.length, false);
    const replay = new Replay(projections, next, held);
    try {
      for (const partition of log.partitions.all) await fill(projections, replay.feeder.target, partition, held);
      await replay.switchOver({ urgent: true });
      return true;
    } catch (error) {
      const failure = await replay.cleanUpAfter(error);
      if (failure instanceof NoRoom) return false;
      throw failure;
    } finally {
      replay.close();
    }
  };
  return withReplayLock(projections, name, stop, replace).catch((error) =>
    error instanceof Busy ? false : Promise.reject(error),
  );
}

async function isWorthSeeding(projections: Projections, name: string): Promise<boolean> {
  const { stores, log, generations } = projections;
  const live = generations.active(name);
  const seqs = await new Snapshots(stores, log.archive).seqs();
  const covered = [...seqs.values()].reduce((sum, seq) => sum + seq, 0);
  if (covered < MIN_SKIPPED_EVENTS) return false;
  if (live.stale) return true;
  return !(await isReady(stores.redis, live)) && (await lacking(projections, live, seqs)) > covered / 2;
}

async function lacking(projections: Projections, live: Generation, seqs: Map<number, number>): Promise<number> {
  const reached = (await projections.withTarget(live, (target) => target.checkpoints())).map(lowestSeq);
  return [...seqs].reduce((sum, [partition, seq]) => sum + Math.max(0, seq - nth(reached, partition)), 0);
}

/**
 * The stand-ins are committed as events of epoch 0, which the log never had. So a shard that is found half filled, after
 * a crash or in an old copy of Redis, counts as having applied lost events, and is never read on from.
 */
async function fill({ stores, log }: Projections, target: Target, partition: number, stop: AbortSignal): Promise<void> {
  let after = 0;
  const seq = await new Snapshots(stores, log.archive).replay(partition, async (events) => {
    stop.throwIfAborted();
    if (events.length === 0) return;
    await roomInRedis(stores.redis);
    if ((await target.commit([{ partition, epoch: 0, after, events }])).size > 0) throw new Overtaken(LOST_PART);
    after += events.length;
  });
  if (seq === 0) return;
  const filled = after > 0 ? formatCheckpoint({ epoch: 0, seq: after }) : '';
  const reached = formatCheckpoint({ epoch: (await log.archive.head(partition)).epoch, seq });
  for (const shard of target.generation.shards)
    if (!(await stores.redis.run(SEAL, shard, partition, filled, reached))) throw new Overtaken(LOST_PART);
}
