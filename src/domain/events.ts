import type { BoardRules } from './boards.ts';
import type { Choices } from './choices.ts';
import type { Checkpoint } from './positions.ts';

/** The version of everything that Plaudit stores: stream entries, Redis keys and SQL tables. */
export const FORMAT_VERSION = 2;

/** What every event carries. Times are Unix milliseconds. */
export interface Recorded {
  /** The format version that the event was written in. */
  v: number;
  partition: number;
  /** Gapless within the partition, from 1. */
  seq: number;
  /** The partition's epoch when the event was appended. */
  epoch: number;
  recordedAt: number;
}

/** The idempotency key that a request came with, and the hash of that request. */
interface Keyed {
  key?: string;
  hash?: string;
}

/** What a ballot cost, and what was left afterwards. */
export interface Spending {
  daily: number;
  /** How much of the day's allowance is used, this ballot included. */
  dailyUsed: number;
  /** The end of the day that `daily` was taken from. */
  resetsAt: number;
  credits: number;
  creditsLeft: number;
}

interface VoteFacts extends Recorded, Choices {
  board: string;
  item: string;
  voter: string;
  /** The voter's vote on the item before and after. On a tally board: their total. For reactions and ratings: 1 while they have any. */
  previous: number;
  value: number;
  /** The voter's `kinds` before. */
  previousKinds?: string[];
  /** When the vote was cast. */
  at: number;
  /** When the vote that this one replaces was cast. Absent when the voter had never touched the item. */
  previousAt?: number;
  /** Stands in for events that were lost, or makes up for one that was decided on damaged state. */
  corrected?: true;
  /** A merge brought the vote here, or took it away. One that is taken away is cleared with an `at` of 0, as if never cast. */
  merged?: true;
  /** An erasure took the vote away. */
  erased?: true;
  /** What was taken away, for the job that casts it again elsewhere. */
  handover?: { job: string; ballots: MovedBallot[] };
}

export interface MovedBallot {
  at: number;
  value?: number;
  kind?: string;
  count?: number;
}

interface Ballot extends Keyed {
  spent?: Spending;
  imported?: true;
}

export interface VoteCast extends VoteFacts, Ballot {
  type: 'vote.cast';
  /** The reaction that the request set or cleared. */
  kind?: string;
}

/** A ban took a vote out of the counts, or lifting the ban put it back. `at` stays the vote's own. */
export interface VoteMoved extends VoteFacts {
  type: 'vote.withdrawn' | 'vote.reinstated';
}

export interface TallyAdded extends VoteFacts, Ballot {
  type: 'tally.added';
  /** The voter's total on the item within the five-minute bucket of `at`, this event included. */
  bucketTotal: number;
}

/** As {@link VoteMoved}, for one five-minute bucket of a voter's tally. `at` is the bucket's start. */
export interface TallyMoved extends VoteFacts {
  type: 'tally.withdrawn' | 'tally.reinstated';
  bucketTotal: number;
}

/** A request with an idempotency key changed nothing. It is logged so that the key survives a restore. */
export interface KeyRecorded extends Recorded, Keyed {
  type: 'key.recorded';
  board: string;
  item: string;
  voter: string;
  previous: number;
  value: number;
  stale?: true;
  imported?: true;
}

export interface BoardConfigured extends Recorded {
  type: 'board.configured';
  board: string;
  rules: BoardRules;
}

interface Attributed {
  /** The name of the key that asked for it. A registration has one when it locks or unlocks the item. */
  by?: string;
}

export interface ItemRegistered extends Recorded, Attributed {
  type: 'item.registered';
  board: string;
  item: string;
  owner?: string;
  scope?: string;
  createdAt: number;
  /** Nobody has given a `createdAt`, so the item is as old as its first vote if that is earlier. */
  undated?: true;
  /** When the item was first registered. */
  registeredAt: number;
  locked?: true;
  boost?: number;
  /** JSON text. */
  meta?: string;
}

export interface ItemRemoved extends Recorded, Attributed {
  type: 'item.removed';
  board: string;
  item: string;
  registeredAt?: number;
  /** As it was given, for when the item is registered again. */
  createdAt?: number;
}

export interface CreditsGranted extends Recorded, Keyed {
  type: 'credits.granted';
  board: string;
  voter: string;
  amount: number;
  creditsLeft: number;
}

/** The `board` of a ban from every board. */
export const EVERY_BOARD = '*';

export interface BanChanged extends Recorded, Attributed {
  type: 'voter.banned' | 'voter.unbanned';
  board: string;
  voter: string;
}

export interface NotificationsRead extends Recorded {
  type: 'notifications.read';
  owner: string;
  /** For each partition, the place up to which the reader had seen. */
  through: Checkpoint[];
}

/** Holds the place of an event whose loss an operator acknowledged. */
export interface EventLost extends Recorded {
  type: 'event.lost';
}

/** Holds the place of an event that was removed from the log. */
export interface EventDropped extends Recorded {
  type: 'event.dropped';
}

/**
 * `voter.erasing`: the id takes no more votes. `voter.erased`: its votes have been taken back and its items disowned, and
 * a projection must now forget it. Once every projection has applied them, the first is dropped and the second made anonymous.
 */
export interface VoterErased extends Recorded {
  type: 'voter.erasing' | 'voter.erased';
  voter: string;
  /** On `voter.erased`: the erasure's job. */
  job?: string;
  /** The erasure has gone on, and `voter` is a random id by now. */
  anonymous?: true;
}

/** As {@link VoterErased}, for a board. Both are dropped. */
export interface BoardDeleted extends Recorded {
  type: 'board.deleting' | 'board.deleted';
  board: string;
}

/** The events that move an item's counts, each by `value - previous`. */
export type CountedEvent = VoteCast | VoteMoved | TallyAdded | TallyMoved;

/** Later versions add types and fields: ignore those that you do not know. */
export type PlauditEvent =
  | CountedEvent
  | KeyRecorded
  | BoardConfigured
  | ItemRegistered
  | ItemRemoved
  | CreditsGranted
  | BanChanged
  | NotificationsRead
  | VoterErased
  | BoardDeleted
  | EventLost
  | EventDropped;

export const COUNTED_TYPES: readonly CountedEvent['type'][] = [
  'vote.cast',
  'vote.withdrawn',
  'vote.reinstated',
  'tally.added',
  'tally.withdrawn',
  'tally.reinstated',
];
const counted = new Set<string>(COUNTED_TYPES);

export function isCounted(event: PlauditEvent): event is CountedEvent {
  return counted.has(event.type);
}

export function isTally(event: CountedEvent): event is TallyAdded | TallyMoved {
  return 'bucketTotal' in event;
}

/** A clear of nothing is logged so that it beats older votes, but it does not make an item known. */
export function touchesCounts(event: PlauditEvent): event is CountedEvent {
  return isCounted(event) && (event.previous !== 0 || event.value !== 0);
}

/** These reach every shard of a projection. */
export function asksToForget({ type }: PlauditEvent): boolean {
  return type === 'voter.erased' || type === 'board.deleted';
}
