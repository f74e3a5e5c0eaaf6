import { nth } from '../../domain/collections.ts';
import { OperatorError, Outage } from '../../domain/errors.ts';
import { encodePositions } from '../../domain/positions.ts';
import type { Batch } from '../../log/streams/index.ts';
import type { Throttle } from '../../log/throttle.ts';
import { backoffMs, pause } from '../../stores/timing.ts';
import { commitIsolating, endOf, lowestSeq, Rejection, type Target } from '../commit/index.ts';
import { Overtaken } from '../generations/index.ts';
import { LOST_EVENTS, type Projections } from '../projections.ts';
import { isForLackOfRoom } from './room.ts';

/** One round is read while the one before is committed. Larger ones take several commits, and overlap less. */
const MAX_ROUND_EVENTS = 3000;

export interface FeederOptions {
  /** The most events that the next round may bring, if there is a limit. Throws when there is no room for any. */
  room?(): Promise<number> | undefined;
  onRound?(applied: number): void;
  /** Nothing while somebody is waiting for the generation. */
  throttle?(): Throttle | undefined;
}

/**
 * Feeds a generation outside the consumer groups: from the archive, then from the stream. It needs no lease, because
 * the commit is safe beside any other writer.
 */
export class Feeder {
  /** For each partition, the last sequence number that every shard has applied. */
  seqs: number[] = [];

  constructor(
    private readonly projections: Projections,
    readonly target: Target,
    private readonly stop: AbortSignal,
    private readonly options: FeederOptions = {},
  ) {}

  /** Applies each partition up to exactly `goal`, or to its head if that is lower. Outages are waited out. */
  advanceTo(goal: readonly number[]): Promise<void> {
    return this.options.throttle?.()?.apart(() => this.persist(goal)) ?? this.persist(goal);
  }

  private async persist(goal: readonly number[]): Promise<void> {
    for (let failures = 0; ; failures++) {
      this.stop.throwIfAborted();
      try {
        if (this.seqs.length === 0) this.seqs = (await this.target.checkpoints()).map(lowestSeq);
        this.report();
        return await this.feed([...goal]);
      } catch (err) {
        if (!(err instanceof Outage) || (this.options.room && isForLackOfRoom(err))) throw err;
        if (failures === 0)
          this.projections.stores.logger.warn({ err }, 'The replay is held up, and goes on when it can');
        this.seqs = [];
        await pause(backoffMs(failures, 50, 2000), this.stop);
      }
    }
  }

  /** Applies everything that has been appended so far, and tells those who wait for it. */
  async catchUp(): Promise<void> {
    const { log, stores } = this.projections;
    const { projection, number } = this.target.generation;
    const heads = await log.streams.heads();
    await this.advanceTo(heads.map(({ seq }) => seq));
    const reached = heads.filter(({ partition, seq }) => nth(this.seqs, partition) >= seq);
    await Promise.all(reached.map((head) => log.streams.acknowledge(projection, number, head)));
    await stores.signals.send(`progress:${projection}:${number}:${encodePositions(reached)}`);
  }

  private async feed(goal: number[]): Promise<void> {
    const { stores } = this.projections;
    const mayPark = !this.projections.isBuiltIn(this.target.generation.projection);
    const read = [...this.seqs];
    for (let batches = await this.readRound(read, goal); batches.length > 0; ) {
      this.stop.throwIfAborted();
      const next = this.readRound(read, goal);
      next.catch(() => undefined);
      for (const obstacle of (await commitIsolating(stores, this.target, batches, mayPark)).values()) {
        if (obstacle instanceof Rejection) throw new OperatorError(obstacle.message);
        throw obstacle === 'lost' ? new Overtaken(LOST_EVENTS) : new Outage('restoring', 'A store went back in time.');
      }
      for (const batch of batches) this.seqs[batch.partition] = endOf(batch).seq;
      this.report();
      const applied = batches.reduce((sum, { events }) => sum + events.length, 0);
      batches = await next;
      if (batches.length > 0) await this.options.throttle?.()?.rest(applied);
    }
  }

  private report(): void {
    this.options.onRound?.(this.seqs.reduce((sum, seq) => sum + seq, 0));
  }

  /** Reads on from `read`, and moves it. */
  private async readRound(read: number[], goal: number[]): Promise<Batch[]> {
    const { streams, partitions } = this.projections.log;
    const wanted: { partition: number; limit: number }[] = [];
    if (goal.every((seq, partition) => seq <= nth(read, partition))) return [];
    // The round before this one is not committed yet, and needs its half.
    let room = Math.min(MAX_ROUND_EVENTS, Math.ceil(((await this.options.room?.()) ?? Number.POSITIVE_INFINITY) / 2));
    for (const partition of partitions.all) {
      const limit = Math.min(room, nth(goal, partition) - nth(read, partition));
      if (limit > 0) wanted.push({ partition, limit });
      room -= Math.max(0, limit);
    }
    const deliveries = await Promise.all(
      wanted.map(({ partition, limit }) => streams.read(partition, nth(read, partition), limit)),
    );
    for (const { partition, after, events, head } of deliveries) {
      read[partition] = after + events.length;
      if (events.length > 0) continue;
      if (after >= head) goal[partition] = head;
      else if (await streams.gap(partition))
        throw new OperatorError('Events are missing from the log. See: plaudit gaps list');
      else throw new Outage('unavailable', 'Waiting for the vote log to archive the next events.');
    }
    const batches = deliveries.filter(({ events }) => events.length > 0);
    return batches.length === 0 && wanted.length > 0 ? this.readRound(read, goal) : batches;
  }
}
