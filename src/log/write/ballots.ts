import { hash as digest } from 'node:crypto';
import { type BoardRules, closed, dayEnd } from '../../domain/boards.ts';
import { canonicalKind } from '../../domain/choices.ts';
import { chunks, entryOf, groupBy, nth } from '../../domain/collections.ts';
import { Refusal } from '../../domain/errors.ts';
import type { Head } from '../../domain/positions.ts';
import { type Clock, iso } from '../../domain/time.ts';
import { malformed, unknownKind, type Vote } from '../../domain/votes.ts';
import { allFinished } from '../../stores/timing.ts';
import type { BallotCommand, Decision, Limit } from '../append/index.ts';
import type { Partitions } from '../partitions.ts';
import type { Voters } from '../voters/index.ts';
import type { Catalog } from './catalog.ts';
import { type ItemCondition, itemRefusal } from './item-conditions.ts';
import type { Limits } from './limits.ts';

const RECAST_PAGE_VOTES = 250;

export interface Counted {
  changed: boolean;
  value: number;
  previous: number;
  stale?: true;
  /** This is the first result of an earlier request with the same key. */
  replayed?: true;
}

export interface Cast {
  results: (Counted | Refusal)[];
  /** One for each partition that took a vote. */
  positions: Head[];
}

/** Tells a retry from another request under the same idempotency key. */
export function requestHash(...content: unknown[]): string {
  return digest('sha256', JSON.stringify(content), 'base64url').slice(0, 16);
}

export function keyReused(): Refusal {
  return new Refusal(
    'idempotency_key_reused',
    'This idempotency key came with other content before. Use a new key for a new request.',
  );
}

export function beingErased(): Refusal {
  return new Refusal('conflict', 'voter: this id is being erased. It can be used again when that job is done.');
}

/** Takes votes: checks them against the board and its items, and leaves the rest to the append script. */
export class Ballots {
  /** Since this process started. */
  readonly totals = { changed: 0, unchanged: 0, refused: 0 };
  private requests = 0;

  constructor(
    private readonly partitions: Partitions,
    private readonly catalog: Catalog,
    private readonly voters: Voters,
    private readonly limits: Limits,
    private readonly clock: Clock,
  ) {}

  /** One bad vote does not fail the others. An import waives allowances and opening times. */
  async cast(board: string, given: readonly Vote[], imported = false): Promise<Cast> {
    const now = this.clock();
    let rules = await this.catalog.rules(board);
    const votes = rules.reactions ? given.map(withCanonicalKind) : given;
    const checkedAt = performance.now();
    let items = votes.map((vote) => this.catalog.items.admitting(board, rules, vote, checkedAt));
    if (items.includes(undefined)) items = await this.readItems(board, rules, votes, items);
    // Cached rules may let a vote in, but only current ones may turn it away.
    if ((!imported && closed(rules, now)) || isRefusedByRule(rules, votes, items)) {
      rules = await this.catalog.currentRules(board);
      items = await this.readItems(board, rules, votes, []);
    }
    const shut = imported ? undefined : closed(rules, now);
    const { limit } = rules;
    const request = ++this.requests;

    const results: (Counted | Refusal)[] = new Array(votes.length);
    const groups = new Map<number, { indexes: number[]; commands: BallotCommand[] }>();
    for (const [index, vote] of votes.entries()) {
      const item = items[index];
      const invalid = malformed(rules, vote, now);
      const refusal = invalid ?? shut ?? (item && itemRefusal(item, rules, vote));
      if (refusal) results[index] = refusal;
      // A vote with a key goes on: it may be the retry of one that was taken before the board closed or dropped its kind.
      if (refusal && (vote.key === undefined || (invalid && !isWellFormedReaction(rules, vote, now)))) continue;
      const group = entryOf(groups, this.partitions.of(vote.voter), () => ({ indexes: [], commands: [] }));
      const command = commandFor(board, rules, vote, now, imported, refusal !== undefined);
      if (limit) command.limit = limitFor(limit, item, request);
      group.indexes.push(index);
      group.commands.push(command);
    }

    const send = async ([partition, { indexes, commands }]: [
      number,
      { indexes: number[]; commands: BallotCommand[] },
    ]): Promise<Head> => {
      const { decisions, position } = await (limit ? this.limits : this.voters).append(partition, commands);
      for (const [n, decision] of decisions.entries()) {
        if (decision.outcome !== 'refused') results[nth(indexes, n)] = resultOf(decision, rules, now);
      }
      return position;
    };
    const sent: Promise<Head>[] = [];
    for (const group of groups) sent.push(send(group));
    const positions = sent.length === 1 ? [await nth(sent, 0)] : await allFinished(sent);
    for (const result of results) {
      if (result instanceof Refusal) this.totals.refused++;
      else this.totals[result.changed && !result.replayed ? 'changed' : 'unchanged']++;
    }
    return { positions, results };
  }

  /**
   * Casts votes that were taken from elsewhere. They were let in once, so only the limit and `selfVotes` can turn them
   * away. They cost nothing. A tally needs a key, which then lasts for ever.
   */
  async recast(board: string, votes: readonly Vote[]): Promise<{ refused: number; positions: Head[] }> {
    const rules = await this.catalog.currentRules(board);
    const { limit } = rules;
    const request = ++this.requests;
    const items = await this.catalog.items.read(
      board,
      limit || rules.selfVotes === false ? votes.map(({ item }) => item) : [],
    );
    const commands = votes.flatMap((vote): BallotCommand[] => {
      const item = items.get(vote.item);
      if (rules.selfVotes === false && item?.owner === vote.voter && vote.value !== 0) return [];
      // It would take the place of a vote that counts for something.
      if (limit?.whenFull === 'replace' && item?.state === 'removed') return [];
      const { allowance: _, ...command } = commandFor(board, rules, vote, this.clock(), vote.key !== undefined, false);
      return [{ ...command, merged: true, limit: limit && limitFor(limit, item, request) }];
    });
    const cast = { refused: votes.length - commands.length, positions: [] as Head[] };
    const send = async ([partition, own]: [number, BallotCommand[]]): Promise<void> => {
      for (const page of chunks(own, RECAST_PAGE_VOTES)) {
        const { decisions, position } = await (limit ? this.limits : this.voters).append(partition, page);
        cast.refused += decisions.filter((decision) => resultOf(decision, rules, 0) instanceof Refusal).length;
        cast.positions.push(position);
      }
    };
    await allFinished(
      Array.from(
        groupBy(commands, ({ voter }) => this.partitions.of(voter)),
        send,
      ),
    );
    return cast;
  }

  /** Fills in the conditions that are not `known`. */
  private async readItems(
    board: string,
    rules: BoardRules,
    votes: readonly Vote[],
    known: readonly (ItemCondition | undefined)[],
  ): Promise<(ItemCondition | undefined)[]> {
    const unknown = votes.filter((_, index) => !known[index]).map(({ item }) => item);
    const read = await this.catalog.items.read(board, unknown, rules);
    return votes.map(({ item }, index) => known[index] ?? read.get(item));
  }
}

function limitFor(
  { votes, per, whenFull }: NonNullable<BoardRules['limit']>,
  item: ItemCondition | undefined,
  request: number,
): Limit {
  return { votes, per, replace: whenFull === 'replace', scope: (per === 'scope' && item?.scope) || '', request };
}

function withCanonicalKind(vote: Vote): Vote {
  return vote.kind === undefined ? vote : { ...vote, kind: canonicalKind(vote.kind) };
}

function isWellFormedReaction(rules: BoardRules, vote: Vote, now: number): boolean {
  const reactions = { perVoter: 1, kinds: [vote.kind ?? ''] };
  return vote.kind !== undefined && !malformed({ ...rules, reactions }, vote, now);
}

/** Whether some vote would be refused for a rule that can be changed. */
function isRefusedByRule(
  rules: BoardRules,
  votes: readonly Vote[],
  items: readonly (ItemCondition | undefined)[],
): boolean {
  if (rules.reactions && votes.some(({ kind, value }) => value !== 0 && unknownKind(rules, kind))) return true;
  if (!rules.registeredOnly && rules.selfVotes !== false) return false;
  return items.some((item, index) => item && itemRefusal(item, rules, nth(votes, index)));
}

function choiceFor(
  rules: BoardRules,
  { kind, value = 1 }: Vote,
): Omit<BallotCommand & { op: 'choose' }, 'board' | 'item' | 'voter'> {
  const { rating, reactions } = rules;
  if (rating)
    return {
      op: 'choose',
      kind: value ? String(value) : undefined,
      value: Math.sign(value),
      perVoter: 1,
      outOf: rating.max,
    };
  const unlisted = value === 0 && kind !== undefined && unknownKind(rules, kind) ? true : undefined;
  return { op: 'choose', kind, value, perVoter: reactions?.perVoter ?? 1, unlisted };
}

function commandFor(
  board: string,
  rules: BoardRules,
  vote: Vote,
  now: number,
  imported: boolean,
  refused: boolean,
): BallotCommand {
  const { item, voter, at, key, kind, value = 1, count = 1 } = vote;
  const command: BallotCommand =
    rules.mode === 'tally'
      ? { op: 'add', board, item, voter, count, at }
      : rules.reactions || rules.rating
        ? { board, item, voter, at, ...choiceFor(rules, vote) }
        : { op: 'vote', board, item, voter, value, at };
  if (key !== undefined) {
    command.key = key;
    command.hash = kind === undefined ? requestHash(item, value, count, at) : requestHash(item, value, count, at, kind);
  }
  if (refused) command.replayOnly = true;
  if (imported) command.imported = true;
  else if (rules.allowance) {
    command.allowance = { perDay: rules.allowance.perDay, resetsAt: dayEnd(rules.allowance.timeZone, now) };
  }
  return command;
}

function resultOf({ outcome, previous, value }: Decision, rules: BoardRules, now: number): Counted | Refusal {
  if (outcome === 'key_reused') return keyReused();
  if (outcome === 'erasing') return beingErased();
  if (outcome === 'banned')
    return new Refusal('voter_banned', 'voter: banned from this board. An admin can lift the ban.');
  if (outcome === 'unlisted') return new Refusal('invalid_request', unknownKind(rules, undefined) ?? '');
  if (outcome === 'full' || outcome === 'kinds_full') {
    const most =
      outcome === 'full'
        ? `${rules.limit?.votes} standing votes for each ${rules.limit?.per}`
        : `${rules.reactions?.perVoter} reactions on each item`;
    return new Refusal('vote_limit_reached', `A voter may have ${most}. Clear one of theirs first.`);
  }
  if (outcome === 'exhausted') {
    const resetsAt = dayEnd(rules.allowance?.timeZone ?? 'UTC', now);
    const detail = `The voter's allowance and credits do not cover this vote. The allowance is renewed at ${iso(resetsAt)}.`;
    return new Refusal('allowance_exhausted', detail, resetsAt - now);
  }
  const counted: Counted = { changed: value !== previous, value, previous };
  if (outcome === 'stale' || outcome === 'replayed_stale') counted.stale = true;
  if (outcome === 'replayed' || outcome === 'replayed_stale') counted.replayed = true;
  return counted;
}
