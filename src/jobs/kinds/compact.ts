import { hostname } from 'node:os';
import { z } from 'zod';
import { mayAlert } from '../../../projections/notifications/likes.ts';
import { notifications } from '../../../projections/notifications/projection.ts';
import { nth } from '../../domain/collections.ts';
import { Outage, Refusal } from '../../domain/errors.ts';
import { boardName, spread } from '../../domain/ids.ts';
import { iso } from '../../domain/time.ts';
import { Snapshots } from '../../log/recovery/index.ts';
import { lowestSeq } from '../../projector/commit/index.ts';
import type { Generation } from '../../projector/generations/index.ts';
import { rebuild } from '../../projector/replay/index.ts';
import type { Sql } from '../../stores/sql/store.ts';
import { eventsOfBoard } from '../compaction/board-events.ts';
import { ColdFiles } from '../compaction/cold-files.ts';
import { Collapser, pairOf } from '../compaction/collapser.ts';
import { defineJob, type Job } from '../engine/index.ts';
import {
  archived,
  builtSince,
  catchUp,
  cleanRedis,
  epochsOf,
  haveRebuilt,
  lineage,
  lineageOf,
  withoutReplays,
} from '../rewrite/index.ts';
import { boardClaim, HISTORY, REPLAYS } from './claims.ts';
import { waitIfBusy } from './findings.ts';

/** About 50 MB. A partition with more is read once for each share of its pairs. */
export const LIMITS = { pairs: 100_000 };

const params = z.object({
  board: boardName,
  before: z.int().min(0),
  /** A folder is of use only on the host where it was named. */
  to: z.object({ folder: z.string(), host: z.string() }).optional(),
});
/** The pairs of a partition whose hash leaves `rest` when divided by `of`. */
const share = z.object({ partition: z.number(), of: z.number(), rest: z.number() });
const place = z.object({
  phase: z.enum(['copy', 'collapse', 'mend', 'done']),
  /** For each partition, the last event that may be touched. */
  through: z.array(z.number()),
  left: z.array(share),
  lineage: lineage.optional(),
  lostLikes: z.boolean(),
  removed: z.number(),
  files: z.array(z.string()),
  rebuilt: z.array(z.string()),
});

type Params = z.infer<typeof params>;
type Place = z.infer<typeof place>;

export interface Compacted extends Pick<Place, 'removed' | 'files' | 'rebuilt'> {
  board: string;
  before: string;
}

/** Changes rows that every projection has applied, in ways that change no projection's result. */
class Compaction {
  constructor(
    private readonly job: Job<Params, Place>,
    private readonly place: Place,
  ) {}

  static async begin(job: Job<Params, Place>): Promise<Place> {
    const { archive, streams, partitions, catalog } = job.service.log;
    // It may have waited for the board's deletion.
    await catalog.currentRules(job.params.board);
    const heads = await streams.heads();
    await archived(job, heads);
    const through: number[] = [];
    for (const { partition, seq } of heads) through.push(await archive.lastBefore(partition, job.params.before, seq));
    const left = partitions.all.map((partition) => ({ partition, of: 1, rest: 0 }));
    const begun: Place = { phase: 'copy', through, left, lostLikes: false, removed: 0, files: [], rebuilt: [] };
    await job.save(begun);
    return begun;
  }

  async run(): Promise<Compacted> {
    const { job, place } = this;
    if (place.phase === 'copy') await this.copy();
    if (place.phase === 'collapse') {
      // After a crash or a failover, this comes before any waiting: readers may be seeing wrong counts.
      await this.distrustBuiltMeanwhile();
      await withoutReplays(job, (between) => this.collapse(between));
    }
    if (place.phase === 'mend') await this.mend();
    const { removed, files, rebuilt } = place;
    return { board: job.params.board, before: iso(job.params.before), removed, files, rebuilt };
  }

  private async copy(): Promise<void> {
    const { job, place } = this;
    const { board, before, to } = job.params;
    const { compactions } = job.service.log.archive;
    const copied = await compactions.copied(board);
    let files: string[] = [];
    if (to) {
      const cold = new ColdFiles(to.folder, board, job.id);
      await cold.begin();
      for (const [partition, through] of place.through.entries()) {
        const after = copied[partition] ?? 0;
        for await (const { events, seq } of eventsOfBoard(job.service, board, partition, after, through)) {
          await cold.write(events);
          this.report('copying to files', partition, seq);
          await job.rest();
        }
        copied[partition] = Math.max(after, through);
      }
      files = await cold.finish();
    }
    await this.step({ phase: 'collapse', files }, (sql) => compactions.note(sql, board, before, copied));
  }

  private async collapse(between: () => Promise<void>): Promise<void> {
    const { job, place } = this;
    const { log, stores } = job.service;
    await this.distrustBuiltMeanwhile();
    await this.distrust(await this.halfway(await catchUp(job, { own: true, locked: true })));
    // Whatever stands in the middle of the rows that change must never read on: a snapshot, a stream, an old Redis.
    job.report('preparing');
    const snapshots = new Snapshots(stores, log.archive);
    for (const [partition, through] of place.through.entries()) await snapshots.advance(partition, through, between);
    const began = await epochsOf(job);
    await cleanRedis(job, async () => undefined);
    await this.step({ lineage: await lineageOf(job) });
    const beforeWrite = async (): Promise<void> => {
      await between();
      if ((await epochsOf(job)) !== began)
        throw new Outage('restoring', 'Redis failed over or went back during a step.');
    };
    while (place.left.length > 0) await this.collapseShare(beforeWrite);
    await this.distrustBuiltMeanwhile();
    await this.step({ phase: 'mend' });
  }

  /** After a crash it starts the share again, and finds less to do. */
  private async collapseShare(beforeWrite: () => Promise<void>): Promise<void> {
    const { job, place } = this;
    const { service } = job;
    const { partition, rest } = nth(place.left, 0);
    let { of } = nth(place.left, 0);
    const later = place.left.slice(1);
    const isOwn = (pair: string): boolean => spread(pair, of) === rest;
    const collapser = new Collapser(service.stores.clock());
    const through = nth(place.through, partition);
    for await (const { events, seq } of eventsOfBoard(service, job.params.board, partition, 0, through)) {
      const own = events.filter((event) => 'voter' in event && 'item' in event && isOwn(pairOf(event)));
      const { removed, changed } = collapser.take(own);
      this.report('compacting', partition, seq);
      await beforeWrite();
      if (removed.length > 0) {
        const lostLikes = place.lostLikes || [removed, changed, own].some((some) => some.some(mayAlert));
        await this.step({ removed: place.removed + removed.length, lostLikes }, (sql) =>
          service.log.archive.collapse(sql, partition, removed, changed),
        );
      }
      while (collapser.chains.size > LIMITS.pairs) {
        later.unshift({ partition, of: 2 * of, rest: rest + of });
        of *= 2;
        for (const pair of collapser.chains.keys()) if (!isOwn(pair)) collapser.chains.delete(pair);
      }
    }
    await this.step({ left: later });
  }

  /** `notifications` also keeps the span of time of all likes. No answer shows it, but `verify` would. */
  private async mend(): Promise<void> {
    const { job, place } = this;
    await catchUp(job, { own: true });
    if (place.lostLikes) {
      job.report(`rebuilding ${notifications.name}`);
      await rebuild(job.service.projections, notifications.name, { stop: job.stop }).catch(waitIfBusy);
    }
    const rebuilt = [...new Set([...place.rebuilt, ...(place.lostLikes ? [notifications.name] : [])])];
    await this.step({ phase: 'done', rebuilt });
  }

  /** Of the projections that nobody runs, those that have applied only a part of what is about to change. */
  private async halfway(unattended: readonly Generation[]): Promise<Generation[]> {
    const found: Generation[] = [];
    for (const generation of unattended) {
      const checkpoints = await this.job.service.projections.withTarget(generation, (target) => target.checkpoints());
      const isHalfway = checkpoints.some(
        (shards, partition) =>
          shards.some(({ seq }) => seq > 0) && lowestSeq(shards) < nth(this.place.through, partition),
      );
      if (isHalfway) found.push(generation);
    }
    return found;
  }

  private async distrustBuiltMeanwhile(): Promise<void> {
    const { job, place } = this;
    if (!place.lineage) return;
    await job.service.projections.generations.refresh();
    await this.distrust(await builtSince(job, place.lineage));
    await this.step({ lineage: undefined });
  }

  private async distrust(generations: readonly Generation[]): Promise<void> {
    if (generations.length === 0) return;
    await this.step({ rebuilt: [...new Set([...this.place.rebuilt, ...(await haveRebuilt(this.job, generations))])] });
  }

  /** Commits `work` together with the new place. The place in memory changes only if that succeeds. */
  private async step(changes: Partial<Place>, work?: (sql: Sql) => Promise<void>): Promise<void> {
    await this.job.transaction(async (sql) => {
      await work?.(sql);
      return { ...this.place, ...changes };
    });
    Object.assign(this.place, changes);
  }

  private report(phase: string, partition: number, seq: number): void {
    const sum = (seqs: number[]): number => seqs.reduce((total, one) => total + one, 0);
    this.job.report(phase, sum(this.place.through.slice(0, partition)) + seq, sum(this.place.through));
  }
}

export const compactJob = defineJob({
  name: 'compact',
  caller: 'admin',
  params,
  place,
  async check({ log, stores }, { board, before }) {
    await log.catalog.currentRules(board);
    if (before > stores.clock())
      throw new Refusal('invalid_request', `before: ${iso(before)} lies in the future. Give a time that has passed.`);
  },
  claims: ({ board }) => [boardClaim(board), REPLAYS, HISTORY],
  runsOn: (_, { to }) => to === undefined || to.host === hostname(),
  run: async (job) => new Compaction(job, { ...(job.place ?? (await Compaction.begin(job))) }).run(),
});
