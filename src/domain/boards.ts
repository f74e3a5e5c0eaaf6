import { DateTime, IANAZone } from 'luxon';
import { z } from 'zod';
import { Refusal } from './errors.ts';
import { instant, iso, MAX_AHEAD_MS } from './time.ts';

/** The most that one ballot, one grant or one day's allowance can be. */
export const MAX_COUNT = 1_000_000;

const timeZone = z.string().refine((zone) => /^[A-Za-z]/.test(zone) && IANAZone.isValidZone(zone), {
  error: 'must be an IANA time zone, such as America/Chicago or UTC',
});

export const boardRules = z
  .strictObject({
    mode: z.enum(['like', 'updown', 'tally']),
    allowance: z.strictObject({ perDay: z.int().min(0).max(MAX_COUNT), timeZone: timeZone.default('UTC') }).optional(),
    opensAt: instant.optional(),
    closesAt: instant.optional(),
    registeredOnly: z.boolean().default(false),
    publicVoters: z.boolean().default(false),
  })
  .refine(({ opensAt, closesAt }) => opensAt === undefined || closesAt === undefined || opensAt < closesAt, {
    path: ['closesAt'],
    error: 'must be later than opensAt',
  });

export type BoardRules = z.output<typeof boardRules>;
export type Mode = BoardRules['mode'];

/** A vote as a caller states it. */
export interface Vote {
  item: string;
  voter: string;
  value?: number;
  count?: number;
  at?: number;
  key?: string;
}

/** Why a board in this mode can never take the vote. */
export function malformed(mode: Mode, vote: Vote, now: number): Refusal | undefined {
  const invalid = (detail: string): Refusal => new Refusal('invalid_request', detail);
  if (vote.at !== undefined && vote.at > now + MAX_AHEAD_MS) return aheadOfClock('at', now);
  if (mode === 'tally') {
    return vote.value === undefined
      ? undefined
      : invalid('value: a tally board only adds. Use POST, or `count` in a batch.');
  }
  if (vote.count !== undefined) {
    return invalid(
      `count: only a tally board adds, and this one is in ${mode} mode. Use PUT, or \`value\` in a batch.`,
    );
  }
  if (mode === 'like' && vote.value === -1) {
    return invalid('value: a board in like mode takes 1 or 0. Downvotes need a board in updown mode.');
  }
  return undefined;
}

export function aheadOfClock(field: string, now: number): Refusal {
  return new Refusal(
    'invalid_request',
    `${field}: lies more than five minutes after the server's time, ${iso(now)}. Check the clock, or leave it out.`,
  );
}

/** Why the board takes no votes at this moment. */
export function closed({ opensAt, closesAt }: BoardRules, now: number): Refusal | undefined {
  if (opensAt !== undefined && now < opensAt) {
    return new Refusal('board_closed', `The board opens at ${iso(opensAt)}. Vote again then.`);
  }
  if (closesAt !== undefined && now >= closesAt) {
    return new Refusal('board_closed', `The board closed at ${iso(closesAt)} and takes no more votes.`);
  }
  return undefined;
}

// Zone arithmetic costs tens of microseconds, and every ballot of a day asks the same question.
const knownDays = new Map<string, { from: number; end: number }>();

/** The first instant of the next calendar day in a zone. Days of 23 and 25 hours end when they really do. */
export function dayEnd(zone: string, now: number): number {
  const known = knownDays.get(zone);
  if (known && known.from <= now && now < known.end) return known.end;
  // Built from the calendar date: where midnight occurs twice, adding a day to an instant would pick either.
  const { year, month, day } = DateTime.fromMillis(now, { zone });
  const tomorrow = DateTime.utc(year, month, day).plus({ days: 1 });
  const candidates = DateTime.fromObject(tomorrow.toObject(), { zone }).getPossibleOffsets();
  const end = Math.min(...candidates.map((midnight) => midnight.toMillis()).filter((midnight) => midnight > now));
  knownDays.set(zone, { from: now, end });
  return end;
}
