import { once } from 'node:events';
import { Outage } from '../domain/errors.ts';
import { LEASE_MS, STILL_MS } from '../log/pairing/index.ts';
import { markReady, pointHostViews } from '../projector/generations/index.ts';
import { seeArchived } from '../projector/live/index.ts';
import type { Progress } from '../projector/progress/index.ts';
import type { Projections } from '../projector/projections.ts';
import { pause, repeat, within } from '../stores/timing.ts';

/** A long restore goes on in the background, so that the process can already answer health checks. */
const MAX_OPENING_WAIT_MS = 10_000;
/** Longer than a killed process vouches for its Redis. */
const MAX_ADMISSION_WAIT_MS = LEASE_MS + 2 * STILL_MS;
const VERDICT_POLL_MS = 10;
const PREPARE_RETRY_MS = 500;
const WATCH_EVERY_MS = 1000;
const SHARDS_PER_MASTER = 2;
const MAX_DRAIN_MS = 15_000;

/** What a process does before it is ready, beside its work, and when it stops. */
export class Lifecycle {
  /** Resolves once the process has been admitted, and its projections exist. */
  readonly prepared: Promise<void>;
  private readonly background: Promise<unknown>[] = [];
  private isPrepared = false;

  constructor(
    private readonly projections: Projections,
    private readonly progress: Progress,
    private readonly shards: number | undefined,
    private readonly running: AbortController,
  ) {
    const { pairing } = projections.log;
    this.prepared = once(pairing, 'paired', { signal: running.signal }).then(() => this.prepare());
    this.background.push(this.prepared.catch(() => undefined));
  }

  /** Returns when the process is ready, or it is clear that this will take a while. */
  async start(): Promise<void> {
    const { log, generations, stores } = this.projections;
    const { pairing } = log;
    const { signal } = this.running;
    try {
      await generations.refresh();
      await pairing.check();
      this.background.push(pairing.keepChecking(signal), generations.follow(signal));
      const deadline = performance.now() + (pairing.role === 'look' ? STILL_MS : MAX_ADMISSION_WAIT_MS);
      while (!pairing.paired && !pairing.lastingMismatch && performance.now() < deadline) await pause(VERDICT_POLL_MS);
      if (!pairing.paired) return;
      await this.prepared;
    } catch (error) {
      this.running.abort();
      await Promise.all(this.background);
      throw error;
    }
    if (pairing.role === 'look') return;
    await within(MAX_OPENING_WAIT_MS, this.open(), 'The restore').catch((err) =>
      stores.logger.warn({ err }, 'Not every partition is open yet'),
    );
  }

  /** Whoever stops may be the last on this Redis, so nothing is left there that the archive lacks. */
  async stop(): Promise<void> {
    const { log, stores } = this.projections;
    const { pairing } = log;
    const drained = pairing.role === 'look' || !this.isPrepared || (await this.drain());
    this.running.abort();
    await Promise.all([...this.background, log.gate.finished()]);
    if (drained)
      await pairing.release().catch((err) => stores.logger.warn({ err }, 'Cannot release the lease on Redis'));
  }

  private async prepare(): Promise<void> {
    const { log, stores } = this.projections;
    const { pairing, gate, partitions, streams } = log;
    const { signal } = this.running;
    this.background.push(stores.signals.listen(signal));
    if (pairing.role === 'look') return;
    await this.despiteOutages(() => this.createProjections());
    const reopenAll = (): unknown => Promise.allSettled(partitions.all.map((partition) => gate.reopen(partition)));
    pairing.on('moved', reopenAll).on('evicted', reopenAll);
    // Reading the heads is what notices, even without traffic, that Redis has lost data.
    const isDue = stores.pace.looks();
    const watch = async (): Promise<unknown> => isDue() && streams.heads();
    this.background.push(repeat(WATCH_EVERY_MS, signal, watch, stores.pace.stir));
    this.isPrepared = true;
  }

  private async despiteOutages(work: () => Promise<void>, deadline = Number.POSITIVE_INFINITY): Promise<void> {
    const { signal } = this.running;
    for (; ; await pause(PREPARE_RETRY_MS, signal)) {
      signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof Outage) || performance.now() > deadline) throw error;
      }
    }
  }

  private async createProjections(): Promise<void> {
    const { projections } = this;
    const masters = (await projections.stores.redis.primaries()).length;
    await projections.createMissing(this.shards ?? (masters === 1 ? 1 : masters * SHARDS_PER_MASTER));
    for (const definition of projections.definitions.filter(({ name }) => projections.isBuiltIn(name)))
      await pointHostViews(projections.stores, definition, projections.generations.active(definition.name), 'missing');
  }

  private async open(): Promise<void> {
    const { log, generations, stores } = this.projections;
    const deadline = performance.now() + MAX_OPENING_WAIT_MS;
    await this.despiteOutages(() => log.gate.openAll(), deadline);
    // On an empty log there is nothing to wait for, so readers need no worker.
    const heads = (await log.streams.heads()).map(({ seq }) => seq);
    for (const generation of generations.all())
      if (generation.state === 'active' && !generation.stale) await markReady(stores.redis, generation, heads);
  }

  private async drain(): Promise<boolean> {
    const { log, stores } = this.projections;
    const archiveAll = async (): Promise<void> => {
      const archived = await log.archive.heads();
      const isLeft = ({ partition, seq }: { partition: number; seq: number }): boolean =>
        archived.some((head) => head.partition === partition && head.seq < seq);
      const left = (await log.streams.heads()).filter(isLeft);
      if (left.length > 0) await seeArchived(this.projections, this.progress, left, AbortSignal.timeout(MAX_DRAIN_MS));
    };
    if (!log.pairing.paired) return true;
    return within(MAX_DRAIN_MS, archiveAll(), 'The archive').then(
      () => true,
      (err) => {
        stores.logger.warn({ err }, 'Stopping although Redis may hold events that are not archived. Keep that Redis.');
        return false;
      },
    );
  }
}
