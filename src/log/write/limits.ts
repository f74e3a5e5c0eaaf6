import { chunks, groupBy, nth } from '../../domain/collections.ts';
import { Outage } from '../../domain/errors.ts';
import type { Stores } from '../../stores/stores.ts';
import { SingleFlight } from '../../stores/timing.ts';
import { type Appended, type BallotCommand, completed, type Decision, type Limit } from '../append/index.ts';
import type { Partitions } from '../partitions.ts';
import { isItemField, parseChoices, parseStanding, SEPARATOR, voterId } from '../state/index.ts';
import type { Voters } from '../voters/index.ts';
import type { ItemConditions } from './item-conditions.ts';

const MAX_SURVEY_ROUNDS = 5;
const PAGE_VOTES = 500;
const MAX_SURVEYED_VOTES = 2000;

/**
 * The limit on standing votes is decided by ../append/decide-limits.lua. This tells the script what it cannot find out in
 * one short step, or in the voter's partition: a voter's earlier votes, and the condition of their items.
 */
export class Limits {
  private readonly surveying = new SingleFlight<string, void>();

  constructor(
    private readonly stores: Stores,
    private readonly partitions: Partitions,
    private readonly items: ItemConditions,
    private readonly voters: Voters,
  ) {}

  /** Appends ballots, and sends again in order those that the script puts off. */
  async append(partition: number, commands: readonly BallotCommand[], round = 0): Promise<Appended> {
    const first = await this.voters.append(partition, commands);
    const putOff = commands.filter((_, index) => nth(first.decisions, index).outcome === 'survey');
    if (putOff.length === 0) return first;
    if (round === MAX_SURVEY_ROUNDS)
      throw new Outage(
        'overloaded',
        "The voter's votes kept changing while they were counted against the limit. Retry.",
      );

    const byScope = groupBy(putOff, ({ voter, limit }) => `${voter}${SEPARATOR}${limit?.scope}`);
    const prepare = async (same: BallotCommand[]): Promise<void> => {
      const { board, voter, limit } = nth(same, 0);
      if (!limit) return;
      await this.surveying.run(voterId(board, voter), () => this.survey(partition, board, voter, limit.per));
      const vetted = await this.vet(partition, board, voter, limit.scope);
      for (const command of same) command.limit = { ...limit, vetted };
    };
    await Promise.all(Array.from(byScope.values(), prepare));
    return completed(first, 'survey', await this.append(partition, putOff, round + 1));
  }

  /** Has the script count the voter's standing votes. It gives up when they vote meanwhile, and the next round begins anew. */
  private async survey(partition: number, board: string, voter: string, per: Limit['per']): Promise<void> {
    const step = async (page: {
      stamp?: string;
      votes: [string, number, string][];
      last?: boolean;
    }): Promise<Decision> =>
      nth((await this.voters.append(partition, [{ op: 'survey', board, voter, per, ...page }])).decisions, 0);
    const begun = await step({ votes: [] });
    if (begun.outcome !== 'applied') return;
    // A vote that a ban has withdrawn keeps its place, since it may come back.
    const standing = Array.from(await this.voters.entries(board, voter))
      .filter(([field]) => isItemField(field))
      .map(([item, state]) => ({ item, ...parseStanding(state) }))
      .filter(({ value }) => value !== 0)
      .map(({ item, at, choices }) => ({ item, at, scope: per === 'board' ? '' : parseChoices(choices).scope }));
    const stamp = String(begun.previous);
    for (const page of chunks(standing, PAGE_VOTES)) {
      const unscoped = page.filter(({ scope }) => scope === undefined).map(({ item }) => item);
      const conditions = await this.items.read(board, unscoped);
      const votes = page.map(({ item, at, scope }): [string, number, string] => [
        scope ?? conditions.get(item)?.scope ?? '',
        at,
        item,
      ]);
      if ((await step({ stamp, votes })).outcome !== 'applied') return;
    }
    await step({ stamp, votes: [], last: true });
  }

  private async vet(partition: number, board: string, voter: string, scope: string): Promise<Limit['vetted']> {
    const key = `${this.partitions.prefix(partition)}standing:${voterId(board, voter)}`;
    const range = [`[${scope}${SEPARATOR}`, `(${scope} `, 'BYLEX', 'LIMIT', 0, MAX_SURVEYED_VOTES];
    const members = await this.stores.redis.call<string[]>('zrange', key, ...range);
    const conditions = await this.items.read(
      board,
      members.map((member) => nth(member.split(SEPARATOR), 2)),
    );
    const shut = [...conditions].flatMap(([item, { state }]) =>
      state === 'removed' || state === 'locked' ? [[item, state] as const satisfies [string, string]] : [],
    );
    return { first: MAX_SURVEYED_VOTES, shut };
  }
}
