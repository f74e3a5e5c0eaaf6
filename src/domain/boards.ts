import { DateTime, IANAZone } from 'luxon';
import { z } from 'zod';
import { canonicalKind, MAX_KINDS_PER_VOTER, MAX_LISTED_KINDS, MAX_RATING } from './choices.ts';
import { Refusal } from './errors.ts';
import { jsonId } from './ids.ts';
import { instant, iso } from './time.ts';

/** The most that one ballot, one grant or one day's allowance can be. */
export const MAX_COUNT = 1_000_000;

const timeZone = z.string().refine((zone) => /^[A-Za-z]/.test(zone) && IANAZone.isValidZone(zone), {
  error: 'must be an IANA time zone, such as America/Chicago or UTC',
});

const MAX_LIMIT_VOTES = 1000;

export const MODES = ['like', 'updown', 'tally', 'reactions', 'rating'] as const;

function oneOf<const Values extends readonly [string, ...string[]]>(
  values: Values,
): z.ZodEnum<{ [V in Values[number]]: V }> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

function whole(min: number, max: number): z.ZodNumber {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.int(error).min(min, error).max(max, error);
}

const KINDS_ADVICE = `must list 1 to ${MAX_LISTED_KINDS} different ids, or be left out for any emoji`;
const kinds = z
  .array(jsonId.transform(canonicalKind), KINDS_ADVICE)
  .min(1, KINDS_ADVICE)
  .max(MAX_LISTED_KINDS, KINDS_ADVICE)
  .refine((listed) => new Set(listed).size === listed.length, KINDS_ADVICE);

/** Each rule by itself. One that is absent means what a board did before that rule existed. */
export const ruleFields = z.strictObject({
  mode: oneOf(MODES),
  reactions: z.strictObject({ kinds: kinds.optional(), perVoter: whole(1, MAX_KINDS_PER_VOTER).default(1) }).optional(),
  rating: z.strictObject({ max: whole(2, MAX_RATING) }).optional(),
  allowance: z.strictObject({ perDay: z.int().min(0).max(MAX_COUNT), timeZone: timeZone.default('UTC') }).optional(),
  limit: z
    .strictObject({
      votes: whole(1, MAX_LIMIT_VOTES),
      per: oneOf(['board', 'scope']).default('board'),
      whenFull: oneOf(['refuse', 'replace']).default('refuse'),
    })
    .optional(),
  opensAt: instant.optional(),
  closesAt: instant.optional(),
  registeredOnly: z.boolean().default(false),
  publicVoters: z.boolean().default(false),
  selfVotes: z.boolean().optional(),
  hideCounts: z.boolean().optional(),
  access: z
    .strictObject({
      read: oneOf(['keys', 'tokens', 'public']).optional(),
      vote: oneOf(['keys', 'tokens', 'guests']).optional(),
    })
    .optional(),
});

export type BoardRules = z.output<typeof ruleFields>;
export type Mode = BoardRules['mode'];

/** Holds the rules against each other, and fills in what the mode implies. */
export function consistentRules(rules: BoardRules, context: z.RefinementCtx): BoardRules {
  const { mode, opensAt, closesAt } = rules;
  const faults: [field: keyof BoardRules, applies: unknown, message: string][] = [
    ['closesAt', opensAt !== undefined && closesAt !== undefined && opensAt >= closesAt, 'must be later than opensAt'],
    ['reactions', rules.reactions && mode !== 'reactions', 'only goes with mode "reactions"'],
    ['rating', rules.rating && mode !== 'rating', 'only goes with mode "rating"'],
    ['rating', !rules.rating && mode === 'rating', 'is required in this mode, such as {"max": 5}'],
    ['limit', rules.limit && mode === 'tally', 'does not go with a tally. Use an allowance'],
  ];
  for (const [field, applies, message] of faults)
    if (applies) context.issues.push({ code: 'custom', path: [field], message, input: rules[field] });
  return mode === 'reactions' ? { ...rules, reactions: rules.reactions ?? { perVoter: 1 } } : rules;
}

export const boardRules = ruleFields.transform(consistentRules);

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
