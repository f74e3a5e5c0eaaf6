import { z } from 'zod';
import { groupBy } from '../../domain/collections.ts';
import type { PlauditEvent } from '../../domain/events.ts';
import { boardName } from '../../domain/ids.ts';
import { ownersTable } from '../../log/archive/index.ts';
import { Snapshots } from '../../log/recovery/index.ts';
import { CACHE_MS } from '../../log/write/index.ts';
import type { Generation } from '../../projector/generations/index.ts';
import { pause } from '../../stores/timing.ts';
import { deleteFromShards, deleteKeysOf, deleteMembers, deleteStrayKeys, ownedItems } from '../deletion/keys.ts';
import { defineJob, type Job } from '../engine/index.ts';
import {
  activeGenerations,
  announce,
  builtSince,
  catchUp,
  cleanRedis,
  conditionsFor,
  deleteWhere,
  dropped,
  epochsOf,
  equal,
  findMention,
  haveRebuilt,
  lineage,
  lineageOf,
  replaceEvents,
  rewriteDeadLetters,
  someEventsOfBoard,
  steadily,
  tablesOf,
  withoutReplays,
} from '../rewrite/index.ts';
import { boardClaim, HISTORY, REPLAYS } from './claims.ts';

/** Columns of users' own tables that hold other ids than boards' names. */
const NOT_BOARDS = ['item', 'voter', 'owner'];

const params = z.object({ board: boardName });
const place = z.object({
  phase: z.enum(['close', 'rewrite', 'search', 'release']),
  lineage: lineage.optional(),
  /** As they were before the first key was deleted. */
  epochs: z.number().optional(),
  removed: z.object({ events: z.number(), rows: z.number(), keys: z.number() }),
  rebuilt: z.array(z.string()),
});

type Place = z.infer<typeof place>;
type Between = () => Promise<void>;

export type BoardDeleted = z.infer<typeof params> & Pick<Place, 'removed' | 'rebuilt'>;

/** The board is closed by an event, which keeps its name taken. That event goes last, after everything else. */
class Deletion {
  private readonly board: string;
  private readonly place: Place;

  constructor(private readonly job: Job<z.infer<typeof params>, Place>) {
    this.board = job.params.board;
    this.place = job.place ?? { phase: 'close', removed: { events: 0, rows: 0, keys: 0 }, rebuilt: [] };
  }

  async run(): Promise<BoardDeleted> {
    const { job, place, board } = this;
    const steps = {
      close: () => this.close(),
      rewrite: () => withoutReplays(job, (between) => this.rewrite(between)),
      // A process that slept with the board's rules in its cache may have added to it meanwhile.
      search: () =>
        withoutReplays<Place['phase']>(job, async () =>
          (await someEventsOfBoard(job.service, board)).length > 0 ? 'close' : 'release',
        ),
    };
    while (place.phase !== 'release') {
      place.phase = await steps[place.phase]();
      await job.save(place);
    }
    await this.drop(await someEventsOfBoard(job.service, board, 'board.deleting'));
    const { catalog, purge, partitions } = job.service.log;
    await cleanRedis(
      job,
      async () => {
        // After a crash just here, the name may have a new board already.
        if (await catalog.isClosed(board)) await purge.run(partitions.of(board), [['HDEL', 'boards', board]]);
      },
      { locked: false },
    );
    return { board, removed: place.removed, rebuilt: place.rebuilt };
  }

  private async close(): Promise<Place['phase']> {
    const { job, board } = this;
    const { log } = job.service;
    job.report('closing the board');
    await steadily(job, async () => {
      await log.catalog.close(board);
      await pause(2 * CACHE_MS, job.stop);
      // Owners' totals and inboxes span boards. Removing the items takes this board out of them.
      for await (const items of ownedItems(job, board)) {
        await Promise.all(items.map((item) => log.catalog.remove(board, item)));
        await job.rest();
      }
    });
    await announce(job, log.partitions.of(board), { type: 'board.deleted', board });
    this.place.lineage = undefined;
    return 'rewrite';
  }

  private async rewrite(between: Between): Promise<Place['phase']> {
    const { job, place, board } = this;
    const { service } = job;
    const { projections, stores } = service;
    place.lineage ??= await lineageOf(job);
    place.epochs ??= await epochsOf(job);
    await job.save(place);
    const builtIn = activeGenerations(job).filter(({ projection }) => projections.isBuiltIn(projection));
    const own = activeGenerations(job).filter(({ projection }) => !projections.isBuiltIn(projection));

    for (; ; await between()) {
      const events = await someEventsOfBoard(service, board);
      if (events.length === 0) break;
      await this.forgetOwners(builtIn, events, between);
      place.removed.keys += await deleteKeysOf(job, events);
      await this.drop(events);
      job.report('dropping its events', place.removed.events);
    }
    const { archive, partitions } = service.log;
    for (const partition of partitions.all) await new Snapshots(stores, archive).forgetBoard(partition, board);
    await archive.compactions.forget(board);
    const unattended = await catchUp(job, { own: true, locked: true });
    for (const table of tablesOf(builtIn).filter(({ columns }) => 'board' in columns)) {
      for await (const condition of conditionsFor(stores.sql, table, 'board', board, []))
        place.removed.rows += await deleteWhere(stores.sql, table, condition, between);
      job.report('cleaning the projections', place.removed.rows);
    }
    await stores.sql.query(`DELETE FROM ${stores.prefix}_import_seams WHERE board = ?`, [board]);
    await rewriteDeadLetters(service, own, board, (event) =>
      'board' in event && event.board === board ? dropped(event) : event,
    );

    job.report('cleaning Redis');
    await cleanRedis(job, async () => {
      await catchUp(job, { locked: true });
      place.removed.keys += await deleteMembers(job, board, between);
      if (place.epochs !== (await epochsOf(job))) place.removed.keys += await deleteStrayKeys(job, board, between);
      for (const generation of builtIn) place.removed.keys += await deleteFromShards(job, board, generation, between);
    });
    // What belongs neither to a board nor to an owner is made of all boards' events, and cannot be taken apart.
    const mixed = tablesOf(builtIn).filter(({ columns }) => !('board' in columns || 'owner' in columns));
    const suspects = [
      ...unattended,
      ...mixed.map(({ generation }) => generation),
      ...(await builtSince(job, place.lineage)),
    ];
    for (const generation of own)
      if (await findMention(service, generation, board, NOT_BOARDS, between)) suspects.push(generation);
    place.rebuilt = [...new Set([...place.rebuilt, ...(await haveRebuilt(job, suspects))])];
    return 'search';
  }

  /** A replay gives an owner no row at all once the last event that names them has gone. These are about to. */
  private async forgetOwners(
    builtIn: readonly Generation[],
    events: readonly PlauditEvent[],
    between: Between,
  ): Promise<void> {
    const { log, stores } = this.job.service;
    const tables = tablesOf(builtIn).filter(({ columns }) => 'owner' in columns && !('board' in columns));
    const named = groupBy(events, (event) => ('owner' in event ? event.owner : undefined));
    for (const [owner, { length }] of named) {
      if (owner === undefined) continue;
      const all = await stores.sql.query(
        `SELECT seq FROM ${ownersTable(log.archive.table)} WHERE owner = ? LIMIT ${length + 1}`,
        [owner],
      );
      for (const table of all.length > length ? [] : tables)
        await deleteWhere(stores.sql, table, equal({ owner }), between);
    }
  }

  private drop(events: readonly PlauditEvent[]): Promise<void> {
    const { job, place } = this;
    place.removed.events += events.length;
    return job.transaction(async (sql) => {
      await replaceEvents(job.service, sql, events.map(dropped));
      return place;
    });
  }
}

export const deleteBoardJob = defineJob({
  name: 'delete-board',
  caller: 'admin',
  params,
  place,
  async check({ log }, { board }) {
    // One whose deletion has begun is not found by its rules, and may be named again.
    if (!(await log.catalog.isClosed(board))) await log.catalog.currentRules(board);
  },
  claims: ({ board }) => [boardClaim(board), REPLAYS, HISTORY],
  run: (job) => new Deletion(job).run(),
});
