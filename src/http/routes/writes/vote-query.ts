import { z } from 'zod';
import { MAX_COUNT } from '../../../domain/boards.ts';
import { canonicalKind, MAX_RATING } from '../../../domain/choices.ts';
import { Refusal } from '../../../domain/errors.ts';
import { textId } from '../../../domain/ids.ts';
import { instant } from '../../../domain/time.ts';
import type { Vote } from '../../../domain/votes.ts';
import { invalid } from '../../input.ts';
import { repeatable, waitQuery } from '../../schemas.ts';

// A vote's fields, which may come in its body or in its query.

export type VoteFields = Pick<Vote, 'value' | 'count' | 'at' | 'kind' | 'sets'>;

/** Its range is checked against the board's mode, which lets the refusal name what that board takes. */
export const value = z
  .number("must be 1, 0 or -1, or a rating up to the board's max, as a number")
  .meta({ type: 'integer', minimum: -1, maximum: MAX_RATING, description: '1, 0 or -1, or a rating. 0 clears.' });
const countError = `must be a whole number from 1 to ${MAX_COUNT}`;
export const count = z.int(countError).min(1, countError).max(MAX_COUNT, countError);

/** A query reads a plus as a space, in `+1` and in a time's offset alike. */
function fromText(text: string): string | number {
  const typed = text.replace(/ (?=\d+$|\d\d:\d\d$)/, '+');
  return /^[+-]?\d+$/.test(typed) ? Number(typed) : typed;
}

function inQuery<T>(field: z.ZodType<T>): z.ZodOptional<z.ZodType<T, string>> {
  return z
    .string('must be given once')
    .transform((text): unknown => fromText(text))
    .pipe(field)
    .optional()
    .describe("Stands for the field in a single vote's body. Refused where a vote would differ from it.");
}

export const voteQuery = waitQuery.extend({
  value: inQuery(value),
  count: inQuery(count),
  at: inQuery(instant),
  kind: repeatable.optional().describe("On a reactions board, it stands for the field in a single vote's body."),
});

function differs(field: keyof VoteFields): Refusal {
  return new Refusal(
    'invalid_request',
    `${field}: the query says otherwise than the method or the body, so nothing was done. PUT takes a value, POST a count; give each once.`,
  );
}

/** Refuses a vote that is not what the query says. On a tally, a vote's value is what it adds. */
export function requireAgreement(query: Omit<VoteFields, 'kind'>, vote: VoteFields): void {
  if (query.value !== undefined && query.value !== (vote.value ?? vote.count ?? 1)) throw differs('value');
  if (query.count !== undefined && query.count !== (vote.count ?? 1)) throw differs('count');
  if (query.at !== undefined && query.at !== vote.at) throw differs('at');
}

/** The kind of a vote on a reactions board whose query names one. Other boards ignore the parameter. */
export function agreedKind(inQuery: string | string[], inBody: string | undefined): string {
  const parsed = textId.safeParse(inQuery);
  if (!parsed.success) throw invalid(parsed.error, 'kind');
  if (inBody !== undefined && canonicalKind(inBody) !== canonicalKind(parsed.data)) throw differs('kind');
  return parsed.data;
}
