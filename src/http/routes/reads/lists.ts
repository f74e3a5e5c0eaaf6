import { z } from 'zod';
import type { ShownVote } from '../../../../projections/current-votes/queries.ts';
import type { Service } from '../../../app/index.ts';
import { canonicalKind } from '../../../domain/choices.ts';
import { Refusal } from '../../../domain/errors.ts';
import { textId } from '../../../domain/ids.ts';
import { iso } from '../../../domain/time.ts';
import { listVotes, readHistory } from '../../../queries/index.ts';
import type { App } from '../../routing.ts';
import {
  afterQuery,
  BOARD,
  cursor,
  itemParams,
  limit,
  next,
  page,
  time,
  toOpaque,
  voterParams,
  wholeNumber,
} from '../../schemas.ts';

const tags = ['lists'];
const votesQuery = afterQuery.extend({
  kind: textId.transform(canonicalKind).optional().describe('Only reactions of this kind.'),
  value: wholeNumber(-1, Number.MAX_SAFE_INTEGER).optional().describe('Only votes or ratings of this value.'),
  limit,
  cursor: cursor(z.tuple([z.int(), textId, z.int().min(0).optional()])),
});
const historyQuery = afterQuery.extend({
  order: z.enum(['oldest', 'newest'], 'must be oldest or newest').default('oldest'),
  limit,
  cursor: cursor(z.tuple([z.int(), z.int().min(0).max(32_767), z.int(), z.int()])),
});
const vote = z.object({ value: z.number(), at: time });
const listed = vote.extend({ kind: z.string().optional() });
const kinds = z.array(z.string()).optional();
const change = vote.extend({
  kinds: kinds.describe("The voter's reactions afterwards, if they have any."),
  previousKinds: kinds,
  type: z.string(),
  voter: z.string(),
  previous: z.number(),
  recordedAt: time,
  score: z.number().describe("The item's score after this change."),
});

export function listRoutes(app: App, { log, reads }: Service): void {
  async function newest(
    board: string,
    of: 'item' | 'voter',
    id: string,
    query: z.infer<typeof votesQuery>,
  ): Promise<{ rows: ShownVote[]; next: string | null }> {
    const { reactions } = await log.catalog.rules(board);
    if (query.kind !== undefined && !reactions)
      throw new Refusal('invalid_request', 'kind: only a board in reactions mode has kinds. Filter by `value`.');
    const { votes, next } = await listVotes({ log, reads }, { ...query, board, of, id });
    return { rows: votes, next: next ? toOpaque(next) : null };
  }

  app.get(
    `${BOARD}/items/:item/votes`,
    {
      config: { access: 'voters' },
      schema: {
        tags,
        summary: 'Who voted on an item, newest first',
        params: itemParams,
        querystring: votesQuery,
        response: { 200: z.object({ votes: z.array(listed.extend({ voter: z.string() })), next }) },
      },
    },
    async ({ params: { board, item }, query }) => {
      const { rows, next } = await newest(board, 'item', item, query);
      return { votes: rows.map(({ voter, value, kind, at }) => ({ voter, value, kind, at: iso(at) })), next };
    },
  );

  app.get(
    `${BOARD}/voters/:voter/votes`,
    {
      config: { access: 'self' },
      schema: {
        tags,
        summary: 'What a voter voted on, newest first',
        params: voterParams,
        querystring: votesQuery,
        response: { 200: z.object({ votes: z.array(listed.extend({ item: z.string() })), next }) },
      },
    },
    async ({ params: { board, voter }, query }) => {
      const { rows, next } = await newest(board, 'voter', voter, query);
      return { votes: rows.map(({ item, value, kind, at }) => ({ item, value, kind, at: iso(at) })), next };
    },
  );

  app.get(
    `${BOARD}/items/:item/history`,
    {
      // It also shows votes that were taken back, and bans, which `publicVoters` does not publish.
      config: { access: 'key' },
      schema: {
        tags,
        summary: "Each change to an item's score, oldest or newest first",
        params: itemParams,
        querystring: historyQuery,
        response: { 200: z.object({ events: z.array(change), next }) },
      },
    },
    async ({ params: { board, item }, query }) => {
      const { reactions, rating } = await log.catalog.rules(board);
      const { order, cursor, after } = query;
      const history = { board, item, order, withChoices: Boolean(reactions ?? rating), count: query.limit + 1, cursor };
      const entries = await readHistory({ log, reads }, history, after);
      const { rows, next } = page(entries, query.limit, ({ place }) => place);
      return {
        events: rows.map(({ place: _, at, recordedAt, score, ...rest }) => ({
          ...rest,
          at: iso(at),
          recordedAt: iso(recordedAt),
          score,
        })),
        next,
      };
    },
  );
}
