import type { Service } from '../../app/index.ts';
import { Throttle } from '../../log/throttle.ts';
import type { Sql } from '../../stores/sql/store.ts';
import { pause, repeat } from '../../stores/timing.ts';
import type { Job, JobKind, JobProgress } from './kind.ts';
import { JobRecords, type Lease, LeaseLost } from './records.ts';

const RENEWALS_PER_LEASE = 5;

/** A job while this process holds its lease. */
export class HeldJob<Params, Place> implements Job<Params, Place> {
  readonly id: string;
  readonly params: Params;
  readonly stop: AbortSignal;
  place: Place | undefined;
  progress: JobProgress = { phase: 'starting', done: 0, total: null };
  private readonly records: JobRecords;
  private readonly ended = new AbortController();
  private readonly throttle: Throttle;

  constructor(
    readonly service: Service,
    kind: JobKind<Params, Place>,
    private readonly lease: Lease,
    stop: AbortSignal,
  ) {
    this.id = lease.id;
    this.params = kind.params.parse(lease.params);
    this.place = lease.place === undefined ? undefined : kind.place.parse(lease.place);
    this.records = new JobRecords(service.stores);
    this.stop = AbortSignal.any([stop, this.ended.signal]);
    this.throttle = new Throttle(service.log.streams, this.stop);
  }

  /** Keeps the lease for as long as `work` takes. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    const onError = (error: unknown): unknown => error instanceof LeaseLost && this.ended.abort(error);
    const everyMs = this.service.settings.PLAUDIT_LEASE_MS / RENEWALS_PER_LEASE;
    const renewing = pause(everyMs, this.stop).then(() => repeat(everyMs, this.stop, () => this.hold(), onError));
    try {
      // The last holder's step may be in the job's place, and not yet in the log.
      await this.service.stores.sql.settle('log');
      return await work();
    } finally {
      this.ended.abort(new LeaseLost('The job has ended.'));
      await renewing;
    }
  }

  report(phase: string, done = 0, total: number | null = null): void {
    this.progress = { phase, done, total };
  }

  save(place: Place): Promise<void> {
    return this.transaction(async () => place);
  }

  async transaction(work: (sql: Sql) => Promise<Place>): Promise<void> {
    this.stop.throwIfAborted();
    await this.service.log.pairing.assure();
    let { place } = this;
    await this.hold(async (sql) => {
      place = await work(sql);
      return place;
    });
    this.place = place;
  }

  rest(): Promise<void> {
    return this.throttle.rest();
  }

  private hold(step?: (sql: Sql) => Promise<unknown>): Promise<void> {
    return this.records.hold(this.lease, this.service.settings.PLAUDIT_LEASE_MS, this.progress, step);
  }
}
