import { z } from 'zod';
import { boardName, textId } from '../domain/ids.ts';
import { decodePositions } from '../domain/positions.ts';

// The parts of requests and answers that several routes share.

export const MAX_PAGE_ROWS = 100;
const DEFAULT_PAGE_ROWS = 20;
const MAX_AFTER_POSITIONS = 1024;

export const BOARD = '/v1/boards/:board';
export const boardParams = z.object({ board: boardName });
export const itemParams = boardParams.extend({ item: textId });
export const voterParams = boardParams.extend({ voter: textId });

export function wholeNumber(min: number, max: number, advice = ''): z.ZodCoercedNumber {
  const error = `must be a whole number from ${min} to ${max}${advice}`;
  return z.coerce.number({ error }).int(error).min(min, error).max(max, error);
}

/** A query parameter that may be repeated. */
export const repeatable = z.union([z.string(), z.array(z.string())], { error: 'is required' });

export const afterQuery = z.object({
  after: repeatable
    .transform((given, context) => {
      const positions = decodePositions([given].flat().join('_'));
      if (positions && positions.length <= MAX_AFTER_POSITIONS) return positions;
      context.issues.push({ code: 'custom', message: 'must be a position as a write returned it', input: given });
      return z.NEVER;
    })
    .optional()
    .describe('A position that a write returned. The answer then reflects that write. Repeatable.'),
});

export const viewerQuery = afterQuery.extend({
  voter: textId.optional().describe("Adds this voter's own vote to each item."),
});

export const waitQuery = z.object({
  wait: z
    .enum(['accepted', 'visible', 'archived'], 'must be accepted, visible or archived')
    .default('accepted')
    .describe('Answer when Redis holds the event, when the counts include it, or when the SQL log holds it.'),
});

export const limit = wholeNumber(1, MAX_PAGE_ROWS).default(DEFAULT_PAGE_ROWS);

/** An opaque string that stands for a value of `shape`. */
export function opaque<T>(shape: z.ZodType<T>, origin: string): z.ZodType<T, string> {
  return z.string().transform((text, context) => {
    try {
      return shape.parse(JSON.parse(Buffer.from(text, 'base64url').toString()));
    } catch {
      context.issues.push({ code: 'custom', message: `must be ${origin}, unchanged`, input: text });
      return z.NEVER;
    }
  });
}

export function cursor<T>(shape: z.ZodType<T>): z.ZodOptional<z.ZodType<T, string>> {
  return opaque(shape, "the `next` of this list's previous page").optional();
}

export function toOpaque(value: unknown): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}

/** Takes rows that were read with one more than `count`, which tells whether a next page exists. */
export function page<Row>(
  rows: readonly Row[],
  count: number,
  placeOf: (row: Row) => unknown,
): { rows: Row[]; next: string | null } {
  const last = rows.length > count ? rows[count - 1] : undefined;
  return { rows: rows.slice(0, count), next: last === undefined ? null : toOpaque(placeOf(last)) };
}

export const position = z.string().describe('Pass it as `after` to read your own write.');
export const next = z.string().nullable().describe('The `cursor` of the next page, or null on the last.');
export const time = z.string().meta({ format: 'date-time' });
export const totals = z.object({ up: z.number(), down: z.number(), score: z.number() });

export const item = totals.extend({
  item: z.string(),
  vote: z.number().optional(),
  owner: z.string().optional(),
  scope: z.string().optional(),
  createdAt: time.optional(),
  meta: z.unknown().optional(),
  removed: z.literal(true).optional(),
});

export const problem = z
  .object({ type: z.string(), title: z.string(), status: z.number(), code: z.string(), detail: z.string() })
  .describe('RFC 9457. `code` is stable; `detail` names the field and the remedy.');
