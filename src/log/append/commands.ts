import type { Mode } from '../../domain/boards.ts';
import { nth } from '../../domain/collections.ts';
import { Outage } from '../../domain/errors.ts';
import type { Head } from '../../domain/positions.ts';
import type { Entry } from '../state/index.ts';
import type { UndoCommand } from './undo.ts';

// What append.lua is asked, and what it answers.

interface OfVoter {
  board: string;
  voter: string;
}

interface Ballot extends OfVoter {
  item: string;
  at?: number;
  key?: string;
  hash?: string;
  imported?: true;
  merged?: true;
  allowance?: { perDay: number; resetsAt: number };
  /** The vote is refused, unless its key shows that it was taken earlier. */
  replayOnly?: true;
  limit?: Limit;
}

export interface Limit {
  votes: number;
  per: 'board' | 'scope';
  /** The item's; empty if it has none, or the limit is for the board. */
  scope: string;
  replace: boolean;
  /** Tells one request's commands from another's. */
  request: number;
  /** Of the voter's `first` so many votes there, the items that are not open. Without it, a voter at the limit is to be surveyed. */
  vetted?: { first: number; shut: [item: string, condition: 'removed' | 'locked'][] };
}

interface Choice {
  /** Absent to clear all. */
  kind?: string;
  value: number;
  perVoter: number;
  outOf?: number;
  /** The board no longer takes the kind, so only a voter who has had it can clear it. */
  unlisted?: true;
}

/** A page of a voter's standing votes. `stamp` comes from the step before the voter was read. */
interface Survey {
  per: Limit['per'];
  stamp?: string;
  votes: [scope: string, at: number, item: string][];
  last?: boolean;
}

/** `patches`: the stored record that the new one was worked out from, or "" for none. Any other makes it stale. */
interface OfRecord {
  board: string;
  fields: string;
  patches?: string;
}

export type BallotCommand = Ballot &
  ({ op: 'vote'; value: number } | ({ op: 'choose' } & Choice) | { op: 'add'; count: number });

/** Fields of a voter's hash: what they must hold if they exist, and what they hold afterwards. */
interface Mended {
  expected: Entry[];
  entries: Entry[];
}

/** `fields` is the event's own part, from {@link jsonFields}: Lua's JSON library would not keep it as it is. */
export type AppendCommand =
  | BallotCommand
  | ({ op: 'survey' } & Survey & OfVoter)
  | ({ op: 'settle'; tally: boolean; cursor: number } & OfVoter)
  | ({ op: 'settled'; since: number } & OfVoter)
  | ({ op: 'grant'; amount: number; key: string; hash: string; fields: string } & OfVoter)
  | ({ op: 'ban'; banned: boolean; fields: string } & OfVoter)
  | ({ op: 'correct'; epoch: number; through: number; events: [type: string, fields: string][] } & Mended & OfVoter)
  | UndoCommand
  | ({ op: 'board'; mode: Mode; outOf?: number } & OfRecord)
  | ({ op: 'register'; item: string; createdAt?: number; undated?: true; locked?: true; by?: string } & OfRecord)
  | { op: 'remove'; board: string; item: string; fields: string }
  | ({ op: 'take'; unlessBanned: boolean; events: [type: string, fields: string][] } & Mended & OfVoter)
  | ({ op: 'hold'; fields: string } & OfVoter)
  | { op: 'close'; board: string; fields: string }
  | { op: 'note'; type: 'notifications.read' | 'voter.erased' | 'board.deleted' | 'event.dropped'; fields: string };

export type Outcome =
  | 'applied'
  | 'repeat'
  | 'stale'
  | 'replayed'
  | 'replayed_stale'
  | 'reload'
  | 'refused'
  | 'banned'
  | 'erasing'
  | 'deleting'
  | 'exhausted'
  | 'survey'
  | 'full'
  | 'kinds_full'
  | 'unlisted'
  | 'key_reused'
  | 'mode_fixed'
  | 'failed';

export interface Decision {
  outcome: Outcome;
  previous: number;
  value: number;
}

export interface Appended {
  decisions: Decision[];
  /** The partition's head afterwards, so it also covers the earlier write that a repeat refers to. */
  position: Head;
}

export function jsonFields(fields: object): string {
  return `,${JSON.stringify(fields).slice(1, -1)}`;
}

/** `first`, with each decision that had the outcome `putOff` replaced by the one made when its command was sent `again`. */
export function completed(first: Appended, putOff: Outcome, again: Appended): Appended {
  // A position names one epoch, and the first part may have gone with the old one.
  if (again.position.epoch !== first.position.epoch)
    throw new Outage('restoring', 'Redis failed over during the request.');
  let next = 0;
  return {
    position: again.position,
    decisions: first.decisions.map((made) => (made.outcome === putOff ? nth(again.decisions, next++) : made)),
  };
}
