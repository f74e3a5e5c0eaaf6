import type { Differences } from '../domain/differences.ts';
import { OperatorError } from '../domain/errors.ts';
import { Lock } from '../stores/redis/lock.ts';
import { pause } from '../stores/timing.ts';
import { compareRedis } from './compare-redis.ts';
import { compareSql } from './compare-sql.ts';
import type { ProjectionDefinition } from './definition.ts';
import { dropRetired, pointViews } from './drop.ts';
import { Feeder } from './feeder.ts';
import { type Generation, REFRESH_EVERY_MS } from './generations.ts';
import type { Projections } from './projections.ts';
import { age, markReady, watermarks } from './shards.ts';
import { lowestSeq } from './target.ts';

const LOCK_LIFETIME_MS = 5000;
const LOCK_POLL_MS = 200;
/** Every process reads the generations again within this time, even if it misses the signal. */
export const SWITCH_GRACE_MS = 2 * REFRESH_EVERY_MS;
const GRACE_FEED_EVERY_MS = 20;
const REPORT_EVERY_MS = 500;
/** The switch waits until a round of catching up is this short, so readers never see counts step back by more. */
const CAUGHT_UP_MS = 100;
const MAX_CATCH_UP_ROUNDS = 50;

export class Busy extends OperatorError {}

export interface ReplayProgress {
  projection: string;
  generation: number;
  phase: 'replaying' | 'comparing' | 'switching';
  applied: number;
  total: number;
  eventsPerSecond: number;
  secondsLeft: number | null;
}

export function progressKey(projections: Projections, name: string): string {
  return `${projections.controlPrefix}replay:${name}`;
}

export function replayLock({ stores, controlPrefix }: Projections, name: string): Lock {
  return new Lock(stores.redis, `${controlPrefix}lock:`, `replay:${name}`, LOCK_LIFETIME_MS);
}

/** Runs `work` under the projection's rebuild lock. The lock of a killed process is waited out; a living one's refuses. */
export async function withReplayLock<T>(
  projections: Projections,
  name: string,
  stop: AbortSignal,
  work: (stop: AbortSignal) => Promise<T>,
): Promise<T> {
  const { redis } = projections.stores;
  const lock = replayLock(projections, name);
  for (let remaining = Number.POSITIVE_INFINITY; !(await lock.take()); await pause(LOCK_POLL_MS)) {
    stop.throwIfAborted();
    const now = await lock.remainingMs();
    if (now > remaining)
      throw new Busy(
        `Another process is rebuilding or verifying ${name}. Wait for it; plaudit status shows how far it is.`,
      );
    remaining = now;
  }
  try {
    await projections.generations.refresh();
    return await work(AbortSignal.any([stop, lock.signal]));
  } finally {
    await redis.call('del', progressKey(projections, name)).catch(() => undefined);
    await lock.release();
  }
}

/** The steps that `rebuild` and `verify` share: fill a second generation, compare it with the live one, switch to it. */
export class Replay {
  readonly feeder: Feeder;
  private readonly definition: ProjectionDefinition;
  private readonly progress: ReplayProgress;
  private readonly reporter: NodeJS.Timeout;

  constructor(
    private readonly projections: Projections,
    readonly generation: Generation,
    private readonly stop: AbortSignal,
    private readonly onProgress: (progress: ReplayProgress) => void = () => undefined,
  ) {
    const { projection, number } = generation;
    this.definition = projections.definition(projection);
    this.progress = {
      projection,
      generation: number,
      phase: 'replaying',
      applied: 0,
      total: 0,
      eventsPerSecond: 0,
      secondsLeft: null,
    };
    let first: { applied: number; at: number } | undefined;
    this.feeder = new Feeder(projections, projections.target(generation), stop, (applied) => {
      first ??= { applied, at: performance.now() };
      const rate = ((applied - first.applied) * 1000) / (performance.now() - first.at) || 0;
      const total = Math.max(applied, this.progress.total);
      Object.assign(this.progress, {
        applied,
        total,
        eventsPerSecond: Math.round(rate),
        secondsLeft: rate ? Math.ceil((total - applied) / rate) : null,
      });
    });
    this.reporter = setInterval(() => this.report(), REPORT_EVERY_MS);
  }

  /** Replays the log up to where the live generation stands, then compares the two while both move on. */
  async compareWithLive(differences: Differences): Promise<void> {
    const { projections, definition, feeder } = this;
    const live = projections.generations.active(definition.name);
    if (live.stale || live.store !== definition.store) {
      return void differences.skipped.add(`the old generation. ${live.fault ?? 'It lies in another store.'}`);
    }
    // The copy's windows may not be ahead of the live one's, because a watermark never goes back.
    const time = definition.store === 'redis' ? Math.min(...(await watermarks(projections.stores.redis, live))) : 0;
    await this.begin(time);
    await feeder.advanceTo((await projections.withTarget(live, (target) => target.checkpoints())).map(lowestSeq));
    this.report('comparing');
    if (definition.store === 'sql') await compareSql(projections, live, feeder, differences);
    else await compareRedis(projections, definition, live, feeder, differences);
  }

  /** Joins the live stream, makes this generation the active one, and drops the old one once nobody reads it. */
  async switchOver(): Promise<void> {
    const { projections, generation, feeder } = this;
    const { redis, clock } = projections.stores;
    await this.begin(clock());
    this.report('replaying');
    for (
      let round = 0, tookMs = Number.POSITIVE_INFINITY;
      tookMs > CAUGHT_UP_MS && round < MAX_CATCH_UP_ROUNDS;
      round++
    ) {
      const started = performance.now();
      await feeder.catchUp();
      tookMs = performance.now() - started;
    }
    this.report('switching');
    if (!(await markReady(redis, generation, feeder.seqs))) {
      throw new OperatorError('Redis lost part of the new generation. Run the command again: it goes on from there.');
    }
    await projections.generations.activate(generation);
    await pointViews(projections, generation.projection);
    // Until the workers have all heard of the switch, the new generation is fed from here.
    for (const end = performance.now() + SWITCH_GRACE_MS; performance.now() < end; await pause(GRACE_FEED_EVERY_MS)) {
      await feeder.catchUp();
    }
    await dropRetired(projections, generation.projection);
  }

  close(): void {
    clearInterval(this.reporter);
    this.feeder.target.close();
  }

  private async begin(time: number): Promise<void> {
    const { log, stores } = this.projections;
    this.progress.total = (await log.streams.heads()).reduce((sum, { seq }) => sum + seq, 0);
    if (this.definition.store !== 'redis') return;
    for (const shard of this.generation.shards) await age(stores.redis, this.definition, shard, time, this.stop);
  }

  private report(phase = this.progress.phase): void {
    this.progress.phase = phase;
    this.onProgress({ ...this.progress });
    const key = progressKey(this.projections, this.progress.projection);
    this.projections.stores.redis
      .call('set', key, JSON.stringify(this.progress), 'PX', LOCK_LIFETIME_MS)
      .catch(() => undefined);
  }
}
