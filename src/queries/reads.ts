import { counts } from '../../projections/counts/projection.ts';
import { type Item, readItems } from '../../projections/counts/queries.ts';
import { currentVotes } from '../../projections/current-votes/projection.ts';
import { CurrentVotes } from '../../projections/current-votes/queries.ts';
import type { View } from '../../projections/shared/reading.ts';
import type { BoardRules } from '../domain/boards.ts';
import { statedValue } from '../domain/choices.ts';
import { Outage } from '../domain/errors.ts';
import type { Position } from '../domain/positions.ts';
import type { Log } from '../log/log.ts';
import { parseChoices, parseStanding } from '../log/state/index.ts';
import { sqlCheckpoints } from '../projector/commit/index.ts';
import type { Generation, Generations } from '../projector/generations/index.ts';
import type { Progress } from '../projector/progress/index.ts';
import { BadStatement, type SqlStore } from '../stores/sql/store.ts';
import { within } from '../stores/timing.ts';

/** A statement's own timeout suits a worker, but is too long for someone who is waiting for a page. */
const MAX_SQL_READ_MS = 4000;

export type After = readonly Position[] | undefined;

export interface ViewedItem extends Item {
  vote?: number;
  mine?: string[];
  recent?: string[];
}

/** A voter's entry as the API shows it. */
export function ownVote(
  { reactions }: BoardRules,
  state: string | null | undefined,
): { vote: number; mine?: string[] } {
  const { value = 0, withdrawn, choices } = state ? parseStanding(state) : {};
  const { kinds = [], outOf } = parseChoices(withdrawn ? undefined : choices);
  const vote = statedValue({ value: withdrawn ? 0 : value, kinds, outOf });
  return reactions ? { vote, mine: kinds } : { vote };
}

/** Chooses where a read goes. One that must reflect a write waits for it, and then reads from the primary. */
export class Reads {
  /** The SQL generations that are known to have reached their goal, as `<projection>:<number>`. */
  private readonly filled = new Set<string>();

  constructor(
    private readonly log: Log,
    private readonly progress: Progress,
    private readonly generations: Generations,
  ) {}

  async redis(projection: string, after: After, replica = false): Promise<View> {
    return {
      redis: this.log.stores.redis,
      generation: await this.progress.view(projection, after),
      replica: replica && !after,
      goals: after && (await this.progress.goals(projection, after)),
    };
  }

  async sql<T>(
    projection: string,
    after: After,
    read: (sql: SqlStore, generation: Generation) => Promise<T>,
  ): Promise<T> {
    const { sql, replicaSql } = this.log.stores;
    await this.log.pairing.assure();
    const generation = await this.progress.view(projection, after);
    await this.requireFilled(generation);
    if (after) await within(MAX_SQL_READ_MS, this.requireReached(generation, after), 'The database');
    const readFrom = (store: SqlStore): Promise<T> => within(MAX_SQL_READ_MS, read(store, generation), 'The database');
    if (after || replicaSql === sql || sql.distributed) return readFrom(sql);
    // A replica may be down, or not have a new generation's tables yet.
    return readFrom(replicaSql).catch((error) =>
      error instanceof Outage || error instanceof BadStatement ? readFrom(sql) : Promise.reject(error),
    );
  }

  /** A projection that an upgrade has added or replaced must not answer from half of the log. */
  private async requireFilled(generation: Generation): Promise<void> {
    const name = `${generation.projection}:${generation.number}`;
    if (this.filled.has(name)) return;
    const goal = await within(MAX_SQL_READ_MS, this.generations.goalOf(generation), 'The database');
    const { sql, prefix } = this.log.stores;
    const checkpoints =
      goal.length > 0 ? await within(MAX_SQL_READ_MS, sqlCheckpoints(sql, prefix, generation), 'The database') : [];
    await this.progress.view(
      generation.projection,
      goal.filter(({ partition, seq }) => (checkpoints[partition]?.seq ?? 0) < seq),
    );
    this.filled.add(name);
  }

  /** The workers' word is not enough, since the database may have gone back after they gave it. */
  private async requireReached(generation: Generation, after: readonly Position[]): Promise<void> {
    const { sql, prefix } = this.log.stores;
    const checkpoints = await sqlCheckpoints(sql, prefix, generation);
    const goals = await this.progress.goals(generation.projection, after);
    if (goals.some(({ partition, seq }) => (checkpoints[partition]?.seq ?? 0) < seq))
      throw new Outage(
        'not_caught_up',
        `The database has gone back, and ${generation.projection} is catching up. Retry.`,
      );
  }

  /** Items in the order asked, each with the voter's own vote when one is given. */
  async items(board: string, ids: readonly string[], voter: string | undefined, after: After): Promise<ViewedItem[]> {
    const rules = await this.log.catalog.rules(board);
    const view = await this.redis(counts.name, after);
    if (voter === undefined) return readItems(view, board, ids, rules);
    const [items, states] = await Promise.all([
      readItems(view, board, ids, rules),
      this.log.voters.states(board, voter, ids),
    ]);
    // These are this request's own, unlike a cached ranking's rows, so they need no copying.
    return items.map((item, index) => Object.assign(item, ownVote(rules, states[index])));
  }

  /** Copies of the items, with the voter's own vote. */
  async withVotes<T extends { item: string }>(
    board: string,
    items: readonly T[],
    voter: string,
  ): Promise<(T & ReturnType<typeof ownVote>)[]> {
    const rules = await this.log.catalog.rules(board);
    const states = await this.log.voters.states(
      board,
      voter,
      items.map(({ item }) => item),
    );
    return items.map((item, index) => ({ ...item, ...ownVote(rules, states[index]) }));
  }

  /** Copies of the items, with their last `count` positive voters. */
  async withRecent<T extends Item>(
    board: string,
    items: readonly T[],
    count: number,
    after: After,
  ): Promise<(T & ViewedItem)[]> {
    const liked = [...new Map(items.filter(({ up }) => up > 0).map((item) => [item.item, item])).values()];
    const found = await this.sql(currentVotes.name, after, (sql, generation) =>
      new CurrentVotes(sql, generation).recent(board, liked, count),
    );
    return items.map((item) => ({ ...item, recent: found.get(item.item) ?? [] }));
  }
}
