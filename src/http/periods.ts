import { z } from 'zod';
import { type Period, QUARTER_MS } from '../../projections/periods/tiers.ts';
import { textId } from '../domain/ids.ts';
import { instant } from '../domain/time.ts';
import type { After, Asking } from '../queries/index.ts';
import type { Caller } from './callers.ts';
import { repeatable } from './schemas.ts';
import { holdsKey } from './visibility.ts';

// The parameters that rankings, owners and series share.

const MAX_SCOPES = 200;

/** A query holds only text, and reads the plus of an offset that was not encoded as a space. */
function asInstant(text: string): string | number {
  return /^\d{1,16}$/.test(text) ? Number(text) : text.replace(/ (?=\d\d:\d\d$)/, '+');
}

const edge = z
  .string({ error: 'must be given once' })
  .transform(asInstant)
  .pipe(instant)
  .refine((time) => time % QUARTER_MS === 0, 'must be a multiple of 15 minutes, such as 2027-03-01T00:00:00+05:45')
  .optional();

export const edges = {
  from: edge.describe('The first moment that counts: ISO 8601 or Unix milliseconds, on a quarter of an hour.'),
  to: edge.describe('The first moment that no longer counts, in the same form.'),
};

export const window = z
  .enum(['hour', 'day', 'week', 'month', 'year'], 'must be hour, day, week, month or year')
  .optional()
  .describe('`month` is the last 30 days, and `year` the last 365.');

export const scopes = repeatable
  .transform((given) => [...new Set([given].flat())].sort())
  .pipe(z.array(textId).max(MAX_SCOPES, `may be given at most ${MAX_SCOPES} times`))
  .optional()
  .describe(`Only the items of this scope. Repeat it for up to ${MAX_SCOPES} scopes together.`);

type Edges = Partial<Period> & { window?: string };

export function checkOrder({ from, to }: Edges, context: z.RefinementCtx): void {
  if (from !== undefined && to !== undefined && from >= to)
    context.addIssue({ code: 'custom', path: ['to'], message: 'must lie at least 15 minutes after `from`' });
}

/** For a list that takes a window, or both edges. */
export function checkPeriod(query: Edges, context: z.RefinementCtx): void {
  const fault = (name: string, message: string): void => context.addIssue({ code: 'custom', path: [name], message });
  const { from, to } = query;
  if (from === undefined && to === undefined) return;
  if (query.window) fault('window', 'does not go with `from` and `to`. Give one or the other');
  else if (from === undefined) fault('from', 'is required with `to`');
  else if (to === undefined) fault('to', 'is required with `from`');
  checkOrder(query, context);
}

export function periodOf({ from, to }: Edges): Period | undefined {
  return from === undefined || to === undefined ? undefined : { from, to };
}

export function askingOf(caller: Caller, board: string, after: After): Asking {
  return { board, after, trusted: holdsKey(caller) };
}
