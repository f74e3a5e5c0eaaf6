import { messageOf } from '../../domain/errors.ts';
import { floorTo, MINUTE_MS } from '../../domain/time.ts';
import { ARCHIVE } from '../../log/archive/index.ts';
import { pause, repeat } from '../../stores/timing.ts';
import { age, isAheadOfTime, isReady, markReady } from '../generations/index.ts';
import type { Projections } from '../projections.ts';
import { Busy, rebuild, seed, tidyUp } from '../replay/index.ts';
import type { Runner } from './runner.ts';
import { snapshotting } from './snapshotting.ts';

const EVERY_MS = 1000;
const READY_POLL_MS = 50;
const FAILED_REBUILD_PAUSE_MS = 10_000;

/** A worker's chores beside folding events. Each falls to the holder of a lease, so one worker does it. */
export async function keepHouse(
  projections: Projections,
  runners: readonly Runner[],
  stop: AbortSignal,
): Promise<void> {
  const { log, stores, generations } = projections;
  const chores: Promise<void>[] = [];
  const chore = (name: string, everyMs: number, step: () => Promise<unknown>): void => {
    let lastError = '';
    const onError = (err: unknown): void => {
      if (messageOf(err) !== lastError) stores.logger.warn({ err }, `Cannot ${name}`);
      lastError = messageOf(err);
      stores.pace.stir();
    };
    chores.push(repeat(everyMs, stop, step, onError));
  };

  for (const runner of runners) {
    const { definition } = runner;
    const held = (): number[] => log.partitions.all.filter((partition) => runner.schedule.holds(partition));
    if (definition.name === ARCHIVE.projection) {
      const isSweepDue = stores.pace.looks();
      chore(
        'finish bans',
        EVERY_MS,
        async () => isSweepDue() && Promise.all(held().map((partition) => log.bans.sweep(partition))),
      );
      chore('evict idle voters', Math.max(EVERY_MS, Math.min(MINUTE_MS, log.eviction.idleMs / 4)), async () => {
        for (const partition of held()) await log.eviction.evictIdle(log.gate, partition, stop);
      });
      chore(
        'list evicted voters',
        EVERY_MS,
        async () => runner.schedule.holds(0) && log.eviction.listEvicted(log.gate, stop),
      );
      const [isSnapshotDue, advanceSnapshots] = [stores.pace.looks(), snapshotting(log, stop)];
      chore('advance the snapshots', EVERY_MS, async () => isSnapshotDue() && advanceSnapshots(held()));
      continue;
    }
    chore(
      `mend ${definition.name}`,
      EVERY_MS,
      async () => runner.schedule.holds(0) && mend(projections, definition.name, stop),
    );
    if (definition.store !== 'redis') continue;
    const isOpeningDue = stores.pace.looks();
    chore(
      `open ${definition.name} to readers`,
      EVERY_MS,
      async () => runner.schedule.holds(0) && isOpeningDue() && openWhenCaughtUp(projections, definition.name, stop),
    );
    const { ageing } = definition;
    if (!ageing) continue;
    const isAgeingDue = stores.pace.looks();
    let agedTo = 0;
    chore(`age ${definition.name}`, EVERY_MS, async () => {
      const watermark = floorTo(stores.clock(), ageing.everyMs);
      if (!runner.schedule.holds(0) || (!isAgeingDue() && watermark === agedTo)) return;
      agedTo = watermark;
      const generation = generations.active(definition.name);
      if (!generation.stale && (await isAheadOfTime(stores.redis, generation, stores.clock())))
        await generations.reportFault(generation, 'A wrong clock has moved its windows into the future.', true);
      for (const shard of generation.shards) await age(stores.redis, definition, shard, stores.clock(), stop);
    });
  }
  await Promise.all(chores);
}

/** A shard that is new, or was lost with its Redis, stays closed to readers until it has reached today's heads. */
async function openWhenCaughtUp(projections: Projections, name: string, stop: AbortSignal): Promise<void> {
  const { log, stores, generations } = projections;
  if (generations.active(name).stale) return;
  if (await isReady(stores.redis, generations.active(name))) return;
  const heads = await log.streams.heads();
  if (await seed(projections, name, stop)) return;
  const sameEpochs = async (): Promise<boolean> =>
    (await log.streams.heads()).every(({ epoch }, index) => epoch === heads[index]?.epoch);
  while (
    !stop.aborted &&
    !generations.active(name).stale &&
    !(await markReady(
      stores.redis,
      generations.active(name),
      heads.map(({ seq }) => seq),
    ))
  ) {
    await pause(READY_POLL_MS, stop);
    if (!(await sameEpochs())) return;
  }
}

/** Rebuilds a stale or outgrown generation, and drops what a killed rebuild or verify left behind. */
async function mend(projections: Projections, name: string, stop: AbortSignal): Promise<void> {
  const { generations, stores } = projections;
  try {
    if (generations.active(name).stale || projections.isOutgrown(generations.active(name))) {
      const seeded = generations.active(name).stale && (await seed(projections, name, stop));
      if (seeded || (await rebuild(projections, name, { stop, onlyIfStale: true })))
        stores.logger.info({ projection: name }, 'Rebuilt a stale projection');
    } else await tidyUp(projections, name, stop);
  } catch (error) {
    if (error instanceof Busy) return;
    await pause(FAILED_REBUILD_PAUSE_MS, stop);
    throw error;
  }
}
