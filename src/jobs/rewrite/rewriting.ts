import { z } from 'zod';
import { waitForHooks } from '../../delivery/index.ts';
import { ARCHIVE, markRewritten } from '../../log/archive/index.ts';
import type { Forgetting } from '../../log/write/index.ts';
import { type Generation, SWITCH_GRACE_MS } from '../../projector/generations/index.ts';
import { Busy, dropRetired, withReplayLock } from '../../projector/replay/index.ts';
import { pause } from '../../stores/timing.ts';
import type { Job } from '../engine/index.ts';
import { archived, catchUp, steadily } from './catch-up.ts';

// What keeps a change to archived rows safe beside replays, lagging projections and old snapshots of Redis.

const BUSY_POLL_MS = 500;

/** For each projection, something that changes whenever it is built anew. */
export const lineage = z.record(z.string(), z.string());
type Lineage = z.infer<typeof lineage>;

/**
 * Runs `work` while every projection has applied the whole log, and nothing replays it: a replay would read some events
 * as they were, and others as they become. Only the active generations exist meanwhile.
 */
export async function withoutReplays<T>(job: Job, work: (check: () => Promise<void>) => Promise<T>): Promise<T> {
  const { projections } = job.service;
  const { generations } = projections;
  const lock = async ([name, ...others]: string[], stop: AbortSignal): Promise<T> => {
    if (name !== undefined) return withReplayLock(projections, name, stop, (held) => lock(others, held));
    const spare = generations.all().filter(({ state }) => state !== 'active');
    for (const generation of spare) await generations.retire(generation);
    if (spare.length > 0) await pause(SWITCH_GRACE_MS, stop);
    stop.throwIfAborted();
    for (const { projection } of spare) await dropRetired(projections, projection);
    await catchUp(job, { own: true, locked: true });
    return work(async () => {
      await job.rest();
      stop.throwIfAborted();
    });
  };
  for (; ; await pause(BUSY_POLL_MS, job.stop)) {
    await catchUp(job, { own: true });
    try {
      return await lock([...new Set(generations.all().map(({ projection }) => projection))], job.stop);
    } catch (error) {
      if (!(error instanceof Busy)) throw error;
      job.report('waiting for a rebuild or a verification');
    }
  }
}

/** Tells the projections and the hooks what to forget. The event lies in one partition, and must come after those in all the others. */
export async function announce(job: Job, partition: number, event: Forgetting): Promise<void> {
  const { log, stores } = job.service;
  await catchUp(job, { own: true });
  const position = await log.purge.announce(partition, event);
  await archived(job, [position]);
  job.report('waiting for webhooks');
  await waitForHooks(stores, event.type, position, job.stop);
}

export function activeGenerations({ service }: Job): Generation[] {
  return service.projections.generations
    .all()
    .filter(({ state, projection }) => state === 'active' && projection !== ARCHIVE.projection);
}

/** Rises whenever Redis has failed over, gone back or been restored. */
export async function epochsOf({ service }: Job): Promise<number> {
  return (await service.log.streams.heads()).reduce((sum, { epoch }) => sum + epoch, 0);
}

export async function lineageOf(job: Job): Promise<Lineage> {
  // A shard that Redis has lost is filled again under the same number.
  const epochs = await epochsOf(job);
  const entryOf = ({ projection, number, store }: Generation): [string, string] => [
    projection,
    store === 'sql' ? `${number}` : `${number}:${epochs}`,
  ];
  return Object.fromEntries(activeGenerations(job).map(entryOf));
}

/** The locks die with their process, so a generation may have been built from a log that was half rewritten. */
export async function builtSince(job: Job, before: Lineage): Promise<Generation[]> {
  const now = await lineageOf(job);
  return activeGenerations(job).filter(({ projection }) => before[projection] !== now[projection]);
}

/** The workers rebuild them, or else the job's next `catchUp` does. Returns their names. */
export async function haveRebuilt({ service }: Job, found: readonly Generation[]): Promise<string[]> {
  for (const generation of found)
    await service.projections.generations.reportFault(generation, 'It may hold what was removed from the log.', true);
  return found.map(({ projection }) => projection);
}

/**
 * Empties the streams of what is archived, runs `clean` on Redis, and then marks each partition as rewritten. A Redis
 * that comes back without its mark is from before the cleaning, and is wiped instead of being brought up to date.
 * So is a single shard.
 */
export function cleanRedis(job: Job, clean: () => Promise<void>, { locked = true } = {}): Promise<void> {
  const { log, stores } = job.service;
  return steadily(job, async (heads) => {
    await archived(job, heads);
    for (const head of heads) await log.purge.trim(head);
    await clean();
    const marks = await Promise.all(log.partitions.all.map((partition) => log.purge.mark(partition)));
    // A shard that is merely behind must not pass for one that has gone back.
    await catchUp(job, { own: true, locked });
    await markRewritten(stores, marks);
  });
}
