import { nth } from '../../domain/collections.ts';
import { OperatorError, Outage } from '../../domain/errors.ts';
import { encodePositions, survivingSeq } from '../../domain/positions.ts';
import { floorTo } from '../../domain/time.ts';
import { ARCHIVE } from '../../log/archive/index.ts';
import { type Consumer, type Delivery, describeGap } from '../../log/streams/index.ts';
import { commitIsolating, endOf, type Obstacle, Rejection, type Target } from '../commit/index.ts';
import type { ProjectionDefinition } from '../definition.ts';
import { closeIfOutdated } from '../generations/index.ts';
import type { RunnerReport } from '../progress/index.ts';
import { LOST_EVENTS, type Projections } from '../projections.ts';
import { Cursor } from './cursor.ts';
import { LAZY_PASS_EVENTS, lazyUntil } from './laziness.ts';
import { Schedule } from './schedule.ts';
import type { SharedReads } from './shared-reads.ts';

const DEFAULT_LINGER_MS = 100;
/** Shared among the partitions that are due. */
const MAX_PASS_EVENTS = 8000;
const MAX_READ_EVENTS = 2000;
/** Checkpoints are read again this often, which finds a shard that went back in time and a missed wake-up call. */
const RESYNC_EVERY_MS = 1000;
/** A call for each partition is most of a small pass's cost. In between, a signal tells those who wait. */
const ACKNOWLEDGE_EVERY_MS = 100;

/** Feeds one projection from the partitions whose leases this worker holds. */
export class Runner {
  readonly schedule: Schedule;
  private readonly cursors: Map<number, Cursor>;
  private readonly consumer: Consumer;
  private target: Target;
  private resyncAt = 0;
  private readonly isResyncDue: () => boolean;
  private acknowledgeAt = 0;
  private readonly totals = { applied: 0, conflicts: 0, failures: 0 };

  constructor(
    private readonly projections: Projections,
    readonly definition: ProjectionDefinition,
    workerId: string,
    private readonly shared: SharedReads,
  ) {
    this.schedule = new Schedule(definition.lingerMs ?? DEFAULT_LINGER_MS);
    this.cursors = this.schedule.cursors;
    this.isResyncDue = projections.stores.pace.looks();
    shared.join(this.cursors);
    this.consumer = { group: definition.name, name: workerId };
    this.target = projections.target(projections.generations.active(definition.name));
  }

  async run(stop: AbortSignal): Promise<void> {
    const { schedule } = this;
    stop.addEventListener('abort', () => schedule.wake());
    for (let lastCommitAt = 0; !stop.aborted; ) {
      const started = performance.now();
      if (this.definition.lazy) schedule.prolong(lazyUntil(this.shared, lastCommitAt));
      const { events, more } = await this.pass(schedule.due(started));
      if (events > 0) lastCommitAt = started;
      this.shared.trim();
      if (more) schedule.stopLingering();
      else {
        if (events > 0) schedule.linger(started);
        await schedule.sleep(this.nextChoreAt());
      }
    }
    // What the last passes left unacknowledged would otherwise look pending until another worker comes.
    await this.record(this.schedule.all());
    this.target.close();
  }

  /** Read, fold and commit, acknowledge. A partition that fails is set aside for a while, and delays no other. */
  private async pass(wanted: Cursor[]): Promise<{ events: number; more: boolean }> {
    let due = wanted;
    try {
      due = await this.resync(due).catch((error) => {
        due = this.schedule.all();
        throw error;
      });
      const passEvents = this.definition.lazy ? LAZY_PASS_EVENTS : MAX_PASS_EVENTS;
      const limit = Math.min(MAX_READ_EVENTS, Math.ceil(passEvents / due.length));
      const reads = await Promise.all(
        due.map((cursor) => this.read(cursor, limit).catch((error) => this.fail(cursor, error))),
      );
      const deliveries = reads.filter((delivery) => delivery !== undefined);
      const batches = deliveries.filter(({ events }) => events.length > 0);
      const mayPark = !this.projections.isBuiltIn(this.definition.name);
      const stopped =
        batches.length > 0 ? await commitIsolating(this.projections.stores, this.target, batches, mayPark) : new Map();
      const applied = deliveries.filter(({ partition }) => !stopped.has(partition));
      await this.acknowledge(applied);
      for (const [partition, obstacle] of stopped)
        this.fail(this.cursors.get(partition), await this.explain(partition, obstacle));

      const events = applied.reduce((sum, delivery) => sum + delivery.events.length, 0);
      this.totals.applied += events;
      return { events, more: applied.some((delivery) => endOf(delivery).seq < delivery.head) };
    } catch (error) {
      for (const cursor of due) this.fail(cursor, error);
      return { events: 0, more: false };
    }
  }

  /** Follows a switch of generations and reads checkpoints again when it is time. Returns the cursors that are due. */
  private async resync(due: Cursor[]): Promise<Cursor[]> {
    const active = this.projections.generations.active(this.definition.name);
    if (active.number !== this.target.generation.number) {
      this.totals.conflicts += this.target.conflicts;
      this.target.close();
      this.target = this.projections.target(active);
      for (const partition of this.cursors.keys()) this.cursors.set(partition, new Cursor(partition));
    } else if (performance.now() < this.resyncAt && due.every(({ checkpoints }) => checkpoints.length > 0)) return due;

    // All runners do so at the same moment, and so share their reads of the heads.
    this.resyncAt = floorTo(performance.now(), RESYNC_EVERY_MS) + RESYNC_EVERY_MS;
    const cursors = this.schedule.all();
    if (!this.isResyncDue() && cursors.every(({ checkpoints }) => checkpoints.length > 0)) return due;
    if (cursors.length === 0) return [];
    if (!active.fits(this.definition) && !this.projections.isOutgrown(active)) {
      throw new OperatorError(
        `Generation ${active.number} was built with another version, store or tables than this worker's code. ` +
          `Give the worker the current code, or run with it: plaudit rebuild ${active.projection}`,
      );
    }
    const [checkpoints, heads] = await Promise.all([
      this.target.checkpoints(),
      Promise.all(cursors.map(({ partition, due }) => (due ? undefined : this.shared.head(partition)))),
    ]);
    for (const [index, cursor] of cursors.entries()) cursor.moveTo(nth(checkpoints, cursor.partition), heads[index]);
    return this.schedule.due(performance.now()).filter((cursor) => cursors.includes(cursor));
  }

  private async read(cursor: Cursor, limit: number): Promise<Delivery | undefined> {
    const { streams, archive, gate } = this.projections.log;
    const { partition, seq, takeOver, checkpoints } = cursor;
    cursor.due = false;
    cursor.hurried = false;
    // Redis may have gone back, and on again with other events, while nobody who knew the archive's last one looked.
    if (takeOver && this.definition.name === ARCHIVE.projection && !(await gate.reopen(partition)))
      throw new Outage('restoring', 'Another process is opening the partition.');
    const known = this.shared.following(partition, seq, limit);
    const delivery = await streams.consume(this.consumer, partition, seq, limit, takeOver, known);
    if (!delivery) {
      this.projections.stores.pace.stir();
      return void this.schedule.setHeld(partition, false);
    }
    const { stores, generations } = this.projections;
    if (delivery.fromArchive && (await closeIfOutdated(stores, generations, this.target.generation, [partition])))
      throw new Outage('restoring', 'A shard went back to before the log was rewritten. It is being rebuilt.');
    this.shared.keep(delivery);
    if (delivery.events.length > 0) return delivery;

    // No commit follows, so its checks are made here.
    const starts = await archive.startsThrough(partition, delivery.epoch);
    if (checkpoints.some((place) => place.epoch > delivery.epoch)) throw await this.explain(partition, 'fenced');
    if (checkpoints.some((place) => survivingSeq(place, starts) < place.seq))
      throw await this.explain(partition, 'lost');
    if (seq > delivery.head) throw await this.explain(partition, 'fenced');
    if (seq === delivery.head) return delivery;
    const gap = await streams.gap(partition);
    if (!gap) throw new Outage('unavailable', 'Waiting for the vote log to archive the next events.');
    const remedy =
      this.definition.name === ARCHIVE.projection ? ' To accept the loss, run: plaudit gaps acknowledge' : '';
    throw new OperatorError(describeGap(gap) + remedy);
  }

  private async acknowledge(deliveries: Delivery[]): Promise<void> {
    for (const delivery of deliveries) {
      const cursor = this.cursors.get(delivery.partition);
      // A lease that was lost and won again during the pass has a new cursor, which reads the checkpoints for itself.
      if (!cursor || cursor.checkpoints.length === 0) continue;
      cursor.succeeded(endOf(delivery));
      // Only a read that finds nothing asks for a wake-up call.
      cursor.due ||= delivery.events.length > 0;
    }
    const moved = this.schedule.all().filter(({ unacknowledged }) => unacknowledged);
    const positions = moved.flatMap(({ unacknowledged }) => unacknowledged ?? []);
    if (positions.length === 0) return;
    const { projection, number } = this.target.generation;
    void this.projections.stores.signals.send(`progress:${projection}:${number}:${encodePositions(positions)}`);
    if (performance.now() < this.acknowledgeAt) return;
    this.acknowledgeAt = performance.now() + ACKNOWLEDGE_EVERY_MS;
    await this.record(moved);
  }

  private async record(cursors: Cursor[]): Promise<void> {
    const { projection, number } = this.target.generation;
    const record = async (cursor: Cursor): Promise<void> => {
      const position = cursor.unacknowledged;
      if (!position) return;
      if (await this.projections.log.streams.acknowledge(projection, number, position, this.consumer))
        cursor.acknowledged(position);
      else cursor.startOver();
    };
    await Promise.all(cursors.map((cursor) => record(cursor).catch((error) => this.fail(cursor, error))));
  }

  /** Sets off what clears an obstacle, and says what it is. */
  private async explain(partition: number, obstacle: Obstacle | Rejection): Promise<Error> {
    const { log, generations } = this.projections;
    if (obstacle instanceof Rejection) return obstacle;
    if (obstacle === 'lost') {
      if (!generations.active(this.definition.name).stale)
        await generations.reportFault(this.target.generation, LOST_EVENTS, true);
      return new Outage('restoring', `${LOST_EVENTS} It is being rebuilt.`);
    }
    if (obstacle === 'behind') {
      // A generation that is being dropped looks the same as a shard that lost data, and must not be refilled.
      await generations.refresh().catch(() => undefined);
      return new Outage('restoring', 'The checkpoint has gone back. Reading again from there.');
    }
    log.streams.reconnect(this.definition.name);
    log.gate.reopen(partition).catch(() => undefined);
    return new Outage('restoring', 'This Redis server is older than the checkpoint. Looking for the current one.');
  }

  private fail(cursor: Cursor | undefined, err: unknown): undefined {
    if (!cursor) return;
    this.totals.failures++;
    this.projections.stores.pace.stir();
    if (!cursor.failed(err)) return;
    const context = { projection: this.definition.name, partition: cursor.partition, err };
    this.projections.stores.logger[err instanceof Outage ? 'warn' : 'error'](context, 'A partition is held up');
  }

  private nextChoreAt(): number {
    const unacknowledged = this.schedule.all().some((cursor) => cursor.unacknowledged);
    return unacknowledged ? Math.min(this.resyncAt, this.acknowledgeAt) : this.resyncAt;
  }

  report(): RunnerReport {
    const cursors = this.schedule.all().sort((a, b) => a.partition - b.partition);
    return {
      ...this.totals,
      conflicts: this.totals.conflicts + this.target.conflicts,
      partitions: cursors.map(({ partition }) => partition),
      errors: cursors.flatMap(({ partition, error }) => (error ? [{ partition, message: error }] : [])),
    };
  }
}
