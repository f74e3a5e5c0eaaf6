import { z } from 'zod';
import { EVERY_BOARD, type PlauditEvent } from '../../domain/events.ts';

/** These only account for a sequence number. */
const PLACEHOLDERS = ['event.lost', 'event.dropped'] as const;
const placeholders = new Set<string>(PLACEHOLDERS);

type ShownType = Exclude<PlauditEvent['type'], (typeof PLACEHOLDERS)[number]>;

/** A record, so that the compiler asks for each new type of event. */
const SHOWN: Record<ShownType, true> = {
  'vote.cast': true,
  'vote.withdrawn': true,
  'vote.reinstated': true,
  'tally.added': true,
  'tally.withdrawn': true,
  'tally.reinstated': true,
  'key.recorded': true,
  'credits.granted': true,
  'voter.banned': true,
  'voter.unbanned': true,
  'voter.erasing': true,
  'voter.erased': true,
  'board.configured': true,
  'board.deleting': true,
  'board.deleted': true,
  'item.registered': true,
  'item.removed': true,
  'notifications.read': true,
};

export const EVENT_TYPES = Object.keys(SHOWN);

export const eventType = z.enum(EVENT_TYPES, `must be one of ${EVENT_TYPES.join(', ')}`);

export function isShown(event: PlauditEvent): boolean {
  return !placeholders.has(event.type);
}

/** Without a list, every event passes, also one that belongs to no board. An erasure concerns every board. */
export function isOnBoards(event: PlauditEvent, boards: readonly string[] | undefined): boolean {
  if (!boards || event.type === 'voter.erased') return true;
  return 'board' in event && (event.board === EVERY_BOARD || boards.includes(event.board));
}
