import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { CACHE_LIFETIME_MS } from '../../../projections/hot-list/cache.ts';
import { chunks } from '../../domain/collections.ts';
import type { PlauditEvent } from '../../domain/events.ts';
import { textId } from '../../domain/ids.ts';
import { HOLD, voterId } from '../../log/state/index.ts';
import type { Generation } from '../../projector/generations/index.ts';
import { pause } from '../../stores/timing.ts';
import { defineJob, type Job } from '../engine/index.ts';
import { Aliases } from '../erasure/aliases.ts';
import { eraseKeys } from '../erasure/keys.ts';
import { ErasedTables } from '../erasure/tables.ts';
import { Mover, movePlace } from '../moves/mover.ts';
import {
  activeGenerations,
  announce,
  archived,
  builtSince,
  catchUp,
  cleanRedis,
  dropped,
  eventsAt,
  eventsOfOwner,
  eventsOfVoter,
  findMention,
  haveRebuilt,
  lineage,
  lineageOf,
  redactJobs,
  replaceEvents,
  rewriteDeadLetters,
  steadily,
  withoutReplays,
} from '../rewrite/index.ts';
import { REPLAYS, VOTERS, voterClaim } from './claims.ts';

const STEP_ITEMS = 200;
/** Columns of users' own tables that hold other ids than people's. */
const NOT_PEOPLE = ['board', 'item'];

const params = z.object({ voter: textId, votes: z.enum(['remove', 'keep']) });
const removed = z.object({
  votes: z.number(),
  items: z.number(),
  events: z.number(),
  rows: z.number(),
  keys: z.number(),
});
const place = z.object({
  phase: z.enum(['votes', 'items', 'rewrite', 'search', 'release']),
  secret: z.string(),
  moves: movePlace,
  /** Those that the person's events have named. */
  boards: z.array(z.string()),
  /** How far the voter's partition has been rewritten. */
  through: z.number(),
  lineage: lineage.optional(),
  /** The events that hold the id while it is erased. They go last. */
  holds: z.array(z.number()),
  removed,
  rebuilt: z.array(z.string()),
  remaining: z.array(z.string()),
});

type Place = z.infer<typeof place>;
type Between = () => Promise<void>;

export interface Erased extends Pick<Place, 'removed' | 'rebuilt' | 'remaining'> {
  /** Whether a search of the stores found nothing more. */
  clean: boolean;
}

/**
 * First events undo all that the person does to the counts, so every projection follows by its own fold. Then the id
 * is replaced in the archive and in what is left of it in the projections, which changes no sum.
 */
class Erasure {
  private readonly id: string;
  private readonly place: Place;
  private readonly aliases: Aliases;

  constructor(private readonly job: Job<z.infer<typeof params>, Place>) {
    this.id = job.params.voter;
    this.place = job.place ?? {
      phase: 'votes',
      secret: randomBytes(32).toString('base64url'),
      moves: { taken: 0, refused: 0 },
      boards: [],
      through: 0,
      holds: [],
      removed: { votes: 0, items: 0, events: 0, rows: 0, keys: 0 },
      rebuilt: [],
      remaining: [],
    };
    this.aliases = new Aliases(this.id, this.place.secret, job.service.log.partitions);
  }

  async run(): Promise<Erased> {
    const { job, place } = this;
    const steps = {
      votes: () => this.takeVotes(),
      items: () => this.disownItems(),
      rewrite: () => withoutReplays(job, (between) => this.rewrite(between)),
      search: () => withoutReplays(job, (between) => this.search(between)),
    };
    await job.save(place);
    while (place.phase !== 'release') {
      place.phase = await steps[place.phase]();
      await job.save(place);
    }
    await this.release();
    const { removed, rebuilt, remaining } = place;
    return { removed, rebuilt, remaining, clean: remaining.length === 0 };
  }

  private async takeVotes(): Promise<Place['phase']> {
    const { job, place, id } = this;
    const { bans, catalog, partitions } = job.service.log;
    const mover = new Mover(job, place.moves, {
      partitions: [partitions.of(id)],
      to: ({ board, item }) => ({ voter: this.aliases.of('kept', board, item), item }),
      save: () => job.save(place),
    });
    await steadily(job, async () => {
      await bans.hold(id);
      await mover.resume();
      for (const { board, rules } of await catalog.allBoards()) {
        const tally = rules.mode === 'tally';
        // What a ban keeps out of the counts is not kept.
        if (job.params.votes === 'keep') await mover.takeVoter(board, id, tally, { job: job.id, unlessBanned: true });
        await mover.takeVoter(board, id, tally, {});
      }
    });
    place.removed.votes = place.moves.taken;
    return 'items';
  }

  private async disownItems(): Promise<Place['phase']> {
    const { job, place, id } = this;
    const { log } = job.service;
    await steadily(job, async (heads) => {
      await archived(job, heads);
      for await (const events of eventsOfOwner(job.service, id)) {
        for (const page of chunks(
          events.filter((event) => event.type === 'item.registered'),
          STEP_ITEMS,
        )) {
          const disowned = await Promise.all(page.map(({ board, item }) => log.catalog.disown(board, item, id)));
          place.removed.items += disowned.filter(Boolean).length;
          job.report('disowning the items', place.removed.items);
          await job.rest();
        }
      }
    });
    await announce(job, log.partitions.of(id), { type: 'voter.erased', voter: id, job: job.id });
    place.lineage = undefined;
    return 'rewrite';
  }

  private async rewrite(between: Between): Promise<Place['phase']> {
    const { job, place, id, aliases } = this;
    const { service } = job;
    const listsExpired = pause(CACHE_LIFETIME_MS);
    place.lineage ??= await lineageOf(job);
    await job.save(place);
    for await (const { events, through, head } of eventsOfVoter(service, id, place.through)) {
      job.report('rewriting the log', through, head);
      place.through = through;
      place.holds.push(...events.filter(({ type }) => type === 'voter.erasing').map(({ seq }) => seq));
      await this.replace(events.filter(({ type }) => type !== 'voter.erasing'));
      await between();
    }
    for await (const events of eventsOfOwner(service, id)) {
      await this.replace(events);
      await between();
    }

    const boards = [
      ...new Set([...place.boards, ...(await service.log.catalog.allBoards()).map(({ board }) => board)]),
    ];
    const tables = new ErasedTables(job, id, aliases, boards, between);
    await tables.asVoter();
    await tables.asOwner();
    place.removed.rows += tables.rows;
    await rewriteDeadLetters(service, this.ownGenerations(), id, aliases.rewrite);

    job.report('cleaning Redis');
    const suspects = new Set([...tables.unmendable, ...(await catchUp(job, { own: true, locked: true }))]);
    await cleanRedis(job, async () => {
      const { keys, left } = await eraseKeys(job, id, boards, between);
      place.removed.keys += keys;
      for (const generation of left) suspects.add(generation);
    });
    // Rows of one projection lead to those of the others, so one that was replaced meanwhile spoils the search in all.
    const built = await builtSince(job, place.lineage);
    const replaced = built.some(({ store }) => store === 'sql') ? activeGenerations(job) : built;
    const mentioning = (await this.mentions(between)).keys();
    const rebuilt = await haveRebuilt(job, [...suspects, ...replaced, ...mentioning]);
    place.rebuilt = [...new Set([...place.rebuilt, ...rebuilt])];
    await listsExpired;
    return 'search';
  }

  /** The built-in projections and Redis were read to the end while they were cleaned. This is for the rest. */
  private async search(between: Between): Promise<Place['phase']> {
    const { job, place, id } = this;
    job.report('searching');
    for await (const { events } of eventsOfVoter(job.service, id)) {
      if (events.some(({ type }) => type !== 'voter.erasing')) return this.again();
      await between();
    }
    // Nothing keeps the host from naming the owner again meanwhile.
    for await (const events of eventsOfOwner(job.service, id)) if (events.length > 0) return this.again();
    place.remaining = place.rebuilt.length > 0 ? [...(await this.mentions(between)).values()] : [];
    await redactJobs(job.service, id);
    return 'release';
  }

  /** From here on the id is anybody's again, so nothing else that names it may be touched. */
  private async release(): Promise<void> {
    const { job, place, id } = this;
    const { log } = job.service;
    const partition = log.partitions.of(id);
    const holds = await eventsAt(
      job.service,
      place.holds.map((seq) => ({ partition, seq })),
    );
    await job.transaction(async (sql) => {
      await replaceEvents(job.service, sql, holds.map(dropped));
      return place;
    });
    const hold = voterId(HOLD, id);
    await cleanRedis(
      job,
      async () => {
        await log.purge.run(partition, [
          ['HDEL', 'bans', hold],
          ['SREM', 'unsettled', hold],
        ]);
      },
      { locked: false },
    );
  }

  private again(): Place['phase'] {
    Object.assign(this.place, { through: 0, holds: [] });
    return 'items';
  }

  private replace(events: readonly PlauditEvent[]): Promise<void> {
    const { job, place } = this;
    place.removed.events += events.length;
    place.boards = [...new Set([...place.boards, ...events.flatMap((event) => ('board' in event ? event.board : []))])];
    return job.transaction(async (sql) => {
      await replaceEvents(job.service, sql, events.map(this.aliases.rewrite));
      return place;
    });
  }

  private ownGenerations(): Generation[] {
    return activeGenerations(this.job).filter(({ projection }) => !this.job.service.projections.isBuiltIn(projection));
  }

  private async mentions(between: Between): Promise<Map<Generation, string>> {
    const found = new Map<Generation, string>();
    for (const generation of this.ownGenerations()) {
      const where = await findMention(this.job.service, generation, this.id, NOT_PEOPLE, between);
      if (where) found.set(generation, `${generation.projection}: ${where}`);
    }
    return found;
  }
}

export const eraseJob = defineJob({
  name: 'erase',
  caller: 'key',
  params,
  place,
  claims: ({ voter }) => [voterClaim(voter), REPLAYS, VOTERS],
  run: (job) => new Erasure(job).run(),
});
