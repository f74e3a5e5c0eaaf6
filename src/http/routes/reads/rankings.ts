import { hash } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import type { BoardRules } from '../../../domain/boards.ts';
import { canonicalKind } from '../../../domain/choices.ts';
import { entryOf, nth } from '../../../domain/collections.ts';
import { Refusal } from '../../../domain/errors.ts';
import { textId } from '../../../domain/ids.ts';
import { unknownKind } from '../../../domain/votes.ts';
import { type RankedItem, type Ranking, Rankings } from '../../../queries/index.ts';
import { askingOf, checkPeriod, edges, periodOf, scopes, window } from '../../periods.ts';
import type { App } from '../../routing.ts';
import {
  BOARD,
  boardParams,
  cursor,
  item,
  limit,
  next,
  page,
  toOpaque,
  viewerQuery,
  wholeNumber,
} from '../../schemas.ts';
import { countsHidden, hidesCounts, withoutCounts } from '../../visibility.ts';

/** Every shard has to be read up to the offset. A cursor costs the same at any depth. */
const MAX_OFFSET = 10_000;
const MAX_RENDERINGS_PER_LIST = 8;

const querystring = viewerQuery
  .extend({
    order: z
      .enum(['top', 'hot', 'new', 'best', 'controversial'], 'must be top, hot, new, best or controversial')
      .default('top'),
    window,
    ...edges,
    scope: scopes,
    around: textId.optional().describe('Gives the page with this item in its middle. Ignored with `cursor`.'),
    kind: textId
      .transform(canonicalKind)
      .optional()
      .describe('Ranks by the reactions of this kind, on a board that lists its kinds.'),
    limit,
    offset: wholeNumber(0, MAX_OFFSET, '; use `cursor` to go further')
      .default(0)
      .describe('Rows to skip. Ignored with `cursor`.'),
    cursor: cursor(z.tuple([textId, z.string().regex(/^-?\d{1,20}(\.\d{1,30})?(e[+-]?\d{1,2})?$/)])),
  })
  .refine(({ order, window }) => order === 'top' || !window, { path: ['window'], error: 'only goes with order=top' })
  .refine(({ order, from }) => order === 'top' || from === undefined, {
    path: ['from'],
    error: 'only goes with order=top',
  })
  .refine(({ around, offset }) => around === undefined || offset === 0, {
    path: ['offset'],
    error: 'does not go with `around`. Give one or the other',
  })
  .superRefine(checkPeriod)
  .refine(({ order, window, from, kind }) => kind === undefined || (order === 'top' && !window && from === undefined), {
    path: ['kind'],
    error: 'only goes with order=top, for all time',
  });

const ranking = z.object({
  items: z.array(
    item.extend({ windowScore: z.number().optional().describe('The score within `window`, or `from` and `to`.') }),
  ),
  next,
});

interface Rendering {
  body: Buffer;
  etag: string;
}

function pageOf(ranked: readonly RankedItem[], count: number): { items: RankedItem['row'][]; next: string | null } {
  const { rows, next } = page(ranked, count, ({ place }) => place);
  // The counts may hear of a removal before the hot list does.
  return { items: rows.map(({ row }) => row).filter(({ removed }) => !removed), next };
}

/** An item that is not registered is in a ranking only because somebody voted on it. */
function hiddenPageOf(ranked: readonly RankedItem[], count: number): z.infer<typeof ranking> {
  const { rows, next } = page(ranked, count, ({ place }) => place);
  const shown = rows.filter(({ row }) => row.createdAt !== undefined);
  return {
    items: shown.map(({ row }) => withoutCounts(row)),
    next: next && shown.length > 0 ? toOpaque(nth(shown, -1).place) : next,
  };
}

function requireRanked(rules: BoardRules, kind: string): void {
  const fault = rules.reactions?.kinds
    ? unknownKind(rules, kind)
    : 'kind: only a reactions board that lists its `kinds` is ranked by one.';
  if (fault) throw new Refusal('invalid_request', fault);
}

function render(answer: z.infer<typeof ranking>): Rendering {
  const body = Buffer.from(JSON.stringify(answer));
  return { body, etag: `"${hash('sha1', body, 'base64url')}"` };
}

export function rankingRoutes(app: App, { log, reads, periods, stores }: Service): void {
  const rankings = new Rankings(log, reads, periods);
  /** The bytes of a cached list's pages, which go when that list is replaced. */
  const renderings = new WeakMap<RankedItem[], Map<string, Rendering>>();

  function renderCached(list: RankedItem[], offset: number, count: number): Rendering {
    const pages = renderings.get(list) ?? new Map<string, Rendering>();
    if (pages.size === 0) renderings.set(list, pages);
    if (pages.size > MAX_RENDERINGS_PER_LIST) pages.clear();
    return entryOf(pages, `${offset}+${count}`, () => render(pageOf(list.slice(offset), count)));
  }

  /** The hot list keeps the short windows. */
  function orderOf({ order, window, from, to }: z.infer<typeof querystring>): Ranking['order'] {
    if (window === 'month' || window === 'year') return periods.window(window);
    return periodOf({ from, to }) ?? window ?? order;
  }

  app.get(
    `${BOARD}/ranking`,
    {
      config: { access: 'counts' },
      schema: {
        tags: ['rankings'],
        summary: 'A page of a ranking. Ties go to the higher id.',
        params: boardParams,
        querystring,
        response: { 200: ranking },
      },
    },
    async ({ caller, params: { board }, query, headers }, reply) => {
      const { order, scope = [], kind, voter, recent, after, limit: count } = query;
      // Clients add the cursor to their first query. Skipping again on every page would lose rows.
      const [offset, around] = query.cursor ? [0, undefined] : [query.offset, query.around];
      const rules = await log.catalog.rules(board);
      const hidden = hidesCounts(caller, rules, stores.clock());
      // Whether `around` finds an unregistered item would tell that it has votes.
      if (hidden && (order !== 'new' || around !== undefined)) throw countsHidden();
      if (kind !== undefined) requireRanked(rules, kind);
      const asking = askingOf(caller, board, after);
      const wanted = { order: orderOf(query), scopes: scope, kind };
      const part = { offset, count: count + 1, after: query.cursor, around };
      const cached = await rankings.cached(asking, wanted, part);
      const answer = async (): Promise<z.infer<typeof ranking>> => {
        const ranked = cached ? cached.slice(offset) : await rankings.read(asking, wanted, part);
        if (hidden) return hiddenPageOf(ranked, count);
        const { items, next } = pageOf(ranked, count);
        return { items: recent ? await reads.withRecent(board, items, recent, after) : items, next };
      };
      if (voter !== undefined) {
        const { items, next } = await answer();
        return { items: await reads.withVotes(board, items, voter), next };
      }

      const { body, etag } =
        cached && !hidden && !recent ? renderCached(cached, offset, count) : render(await answer());
      // A shared cache must not hand out what took a credential to read.
      const shared = headers.authorization === undefined && !after;
      reply.header('etag', etag).header('cache-control', shared ? 'public, max-age=1' : 'private, no-cache');
      const raw: FastifyReply = reply;
      const held = headers['if-none-match'];
      if (held === '*' || held?.includes(etag)) raw.code(304).send();
      else raw.type('application/json; charset=utf-8').send(body);
      return undefined;
    },
  );
}
