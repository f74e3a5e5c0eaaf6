import { Outage } from '../../domain/errors.ts';
import type { Head } from '../../domain/positions.ts';
import { closeIfOutdated, type Generation } from '../../projector/generations/index.ts';
import { seeArchived } from '../../projector/live/index.ts';
import { livingWorkers } from '../../projector/progress/index.ts';
import { Busy, Feeder, rebuild } from '../../projector/replay/index.ts';
import { allFinished, pause } from '../../stores/timing.ts';
import type { Job } from '../engine/index.ts';

const REBUILD_POLL_MS = 250;

type Waiter = Pick<Job, 'service' | 'stop' | 'report'>;

/** A step's place may only be saved after this: until then Redis can still lose what the step appended. */
export async function archived({ service, stop }: Waiter, heads: readonly Head[]): Promise<void> {
  if (heads.length > 0 && !(await seeArchived(service.projections, service.progress, heads, stop)))
    throw new Outage('restoring', 'Redis failed over or went back before a step was archived.');
}

export interface CatchUp {
  /** Also waits for users' own projections. */
  own?: boolean;
  /** The caller holds the locks that a rebuild needs, so waiting for one would never end. */
  locked?: boolean;
}

/**
 * Sees all that the log holds now into the archive and the projections, and feeds from here those that no worker runs.
 * Returns the generations that nobody has the code for.
 */
export async function catchUp(job: Waiter, { own = false, locked = false }: CatchUp = {}): Promise<Generation[]> {
  const { log, projections, progress } = job.service;
  const { generations } = projections;
  const { stop } = job;
  const heads = await log.streams.heads();
  await archived(job, heads);
  for (; ; await pause(REBUILD_POLL_MS, stop)) {
    stop.throwIfAborted();
    await generations.refresh();
    const workers = await livingWorkers(projections);
    const stateOf = async (generation: Generation): Promise<'there' | 'behind' | 'unattended'> => {
      const { projection: name, stale } = generation;
      const attended = workers.some((worker) => Object.hasOwn(worker.projections, name));
      const loaded =
        projections.isBuiltIn(name) || (projections.has(name) && generation.fits(projections.definition(name)));
      if (!attended && !loaded) return 'unattended';
      if (stale && locked) throw new Outage('restoring', `${name} has to be rebuilt first.`);
      if (attended) return !stale && (await progress.applied(name, heads)) === 'reached' ? 'there' : 'behind';
      if (stale) {
        await rebuild(projections, name, { stop, onlyIfStale: true }).catch((error) => {
          if (!(error instanceof Busy)) throw error;
        });
        return 'behind';
      }
      if (await closeIfOutdated(job.service.stores, generations, generation, log.partitions.all)) return 'behind';
      await projections.withTarget(generation, (target) => new Feeder(projections, target, stop).catchUp());
      return 'there';
    };
    const wanted = generations
      .all()
      .filter(({ state, projection }) => state === 'active' && (own || projections.isBuiltIn(projection)));
    const states = await allFinished(wanted.map(stateOf));
    const behind = wanted.filter((_, index) => states[index] === 'behind');
    if (behind.length === 0) return wanted.filter((_, index) => states[index] === 'unattended');
    job.report(`waiting for ${behind.map(({ projection }) => projection).join(', ')}`);
  }
}

/** Runs work whose reads of Redis must still hold afterwards, and sees what it appended into the archive. */
export async function steadily(job: Waiter, work: (before: Head[]) => Promise<void>): Promise<void> {
  const { streams } = job.service.log;
  const before = await streams.heads();
  await work(before);
  const after = await streams.heads();
  if (after.some(({ epoch }, partition) => epoch !== before[partition]?.epoch))
    throw new Outage('restoring', 'Redis failed over or went back during a step.');
  await archived(job, after);
}
