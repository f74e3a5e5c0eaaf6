import type { Differences } from '../../domain/differences.ts';
import { OperatorError } from '../../domain/errors.ts';
import { Throttle } from '../../log/throttle.ts';
import { pause } from '../../stores/timing.ts';
import { lowestSeq } from '../commit/index.ts';
import type { ProjectionDefinition } from '../definition.ts';
import type { Generation } from '../generations/index.ts';
import { age, isAheadOfTime, markReady, SWITCH_GRACE_MS, watermarks } from '../generations/index.ts';
import type { Projections } from '../projections.ts';
import { compareRedis } from './compare-redis.ts';
import { compareSql } from './compare-sql.ts';
import { dropRetired, pointViews } from './drop.ts';
import { Feeder } from './feeder.ts';
import { LOCK_LIFETIME_MS, progressKey } from './replay-lock.ts';
import { explainNoRoom, isForLackOfRoom, type NoRoom, roomInRedis } from './room.ts';

const GRACE_FEED_EVERY_MS = 20;
const REPORT_EVERY_MS = 500;
/** The switch waits until a round of catching up is this short, so readers never see counts step back by more. */
const CAUGHT_UP_MS = 100;
const MAX_CATCH_UP_ROUNDS = 50;

export interface ReplayProgress {
  projection: string;
  generation: number;
  phase: 'replaying' | 'comparing' | 'switching';
  applied: number;
  total: number;
  eventsPerSecond: number;
  secondsLeft: number | null;
}

/** The steps that `rebuild` and `verify` share: fill a second generation, compare it with the live one, switch to it. */
export class Replay {
  readonly feeder: Feeder;
  readonly throttle: Throttle;
  private joining = false;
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
    // Once it is the active generation, it takes the place of another.
    const isSecond = (): boolean => projections.generations.find(projection, 'active')?.number !== number;
    const room = (): Promise<number> | undefined =>
      generation.store === 'redis' && isSecond() ? roomInRedis(projections.stores.redis) : undefined;
    let first: { applied: number; at: number } | undefined;
    const onRound = (applied: number): void => {
      first ??= { applied, at: performance.now() };
      const rate = ((applied - first.applied) * 1000) / (performance.now() - first.at) || 0;
      const total = Math.max(applied, this.progress.total);
      Object.assign(this.progress, {
        applied,
        total,
        eventsPerSecond: Math.round(rate),
        secondsLeft: rate ? Math.ceil((total - applied) / rate) : null,
      });
    };
    this.throttle = new Throttle(projections.log.streams, stop);
    // What replaces a wrong generation is not kept waiting.
    const throttle = (): Throttle | undefined =>
      this.joining || projections.generations.find(projection, 'active')?.stale ? undefined : this.throttle;
    this.feeder = new Feeder(projections, projections.target(generation), stop, { room, onRound, throttle });
    this.reporter = setInterval(() => this.report(), REPORT_EVERY_MS);
  }

  /** Replays the log up to where the live generation stands, then compares the two while both move on. */
  async compareWithLive(differences: Differences): Promise<void> {
    const { projections, definition, feeder } = this;
    const live = projections.generations.active(definition.name);
    if (projections.isOutgrown(live)) return;
    if (live.stale || live.store !== definition.store) {
      return void differences.skipped.add(`the old generation. ${live.fault ?? 'It lies in another store.'}`);
    }
    if (
      definition.store === 'redis' &&
      (await isAheadOfTime(projections.stores.redis, live, projections.stores.clock()))
    )
      return void differences.skipped.add('the old generation, whose windows a wrong clock has moved into the future');
    // The copy's windows may not be ahead of the live one's, because a watermark never goes back.
    const time = definition.store === 'redis' ? Math.min(...(await watermarks(projections.stores.redis, live))) : 0;
    await this.begin(time);
    await feeder.advanceTo((await projections.withTarget(live, (target) => target.checkpoints())).map(lowestSeq));
    this.report('comparing');
    if (definition.store === 'sql') await compareSql(projections, live, feeder, differences);
    else await compareRedis(projections, definition, live, feeder, differences);
  }

  /** Joins the live stream, makes this generation the active one, and drops the old one once nobody reads it. */
  async switchOver({ urgent = false } = {}): Promise<void> {
    const { projections, generation, feeder } = this;
    const { redis, clock } = projections.stores;
    await this.begin(clock());
    this.report('replaying');
    if (!urgent) await feeder.catchUp();
    this.joining = true;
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

  /** Drops this generation if it is what ran out of room. Returns the error to pass on. */
  async cleanUpAfter<E>(error: E): Promise<E | NoRoom> {
    const { projections, generation } = this;
    const live = projections.generations.active(generation.projection);
    if (!isForLackOfRoom(error) || live.number === generation.number) return error;
    await projections.generations.retire(generation);
    await dropRetired(projections, generation.projection, [generation]);
    return explainNoRoom(projections.stores, live, generation.store);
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
