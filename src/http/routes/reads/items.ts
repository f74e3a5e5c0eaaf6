import { z } from 'zod';
import { counts } from '../../../../projections/counts/projection.ts';
import { readRanks } from '../../../../projections/counts/queries.ts';
import type { Service } from '../../../app/index.ts';
import { nth } from '../../../domain/collections.ts';
import { jsonId, textId } from '../../../domain/ids.ts';
import type { ViewedItem } from '../../../queries/index.ts';
import { requireSelf } from '../../access.ts';
import type { Caller } from '../../callers.ts';
import type { App } from '../../routing.ts';
import { BOARD, boardParams, item, itemParams, MAX_PAGE_ROWS, repeatable, viewerQuery } from '../../schemas.ts';
import { type Hideable, hidesCounts, withoutCounts } from '../../visibility.ts';

const TOO_MANY_IDS = `must be at most ${MAX_PAGE_ROWS} ids: ask in several requests`;

export const idsParameter = repeatable
  .transform((ids) => (Array.isArray(ids) ? ids : [ids]))
  .pipe(z.array(textId).max(MAX_PAGE_ROWS, TOO_MANY_IDS))
  .describe(`An item. Repeatable, up to ${MAX_PAGE_ROWS} times.`);

const ITEM = `${BOARD}/items/:item`;
const tags = ['items'];
const items = { 200: z.object({ items: z.array(item) }) };

export function itemRoutes(app: App, service: Service): void {
  const { log, reads, stores } = service;

  async function itemsFor(
    caller: Caller,
    board: string,
    ids: string[],
    { voter, recent, after }: z.infer<typeof viewerQuery>,
  ): Promise<Hideable<ViewedItem>[]> {
    const found = await reads.items(board, ids, voter, after);
    if (hidesCounts(caller, await log.catalog.rules(board), stores.clock())) return found.map(withoutCounts);
    return recent ? reads.withRecent(board, found, recent, after) : found;
  }

  app.get(
    ITEM,
    {
      config: { access: 'counts' },
      schema: {
        tags,
        summary: "An item's counts and rank",
        params: itemParams,
        querystring: viewerQuery,
        response: {
          200: item.extend({
            rank: z
              .number()
              .nullable()
              .describe('1 plus the number of items with a higher score. Null when removed or hidden.'),
          }),
        },
      },
    },
    async ({ caller, params: { board, item: id }, query }) => {
      const found = nth(await itemsFor(caller, board, [id], query), 0);
      return {
        ...found,
        rank:
          found.removed || found.score === null
            ? null
            : nth(await readRanks(await reads.redis(counts.name, query.after), board, [found.score]), 0),
      };
    },
  );

  app.get(
    `${BOARD}/items`,
    {
      config: { access: 'counts' },
      schema: {
        tags,
        summary: 'The counts of a page of items, in the order asked',
        params: boardParams,
        querystring: viewerQuery.extend({ id: idsParameter.default([]) }),
        response: items,
      },
    },
    async ({ caller, params: { board }, query }) => ({ items: await itemsFor(caller, board, query.id, query) }),
  );

  app.post(
    `${BOARD}/lookup`,
    {
      config: { access: 'counts' },
      schema: {
        tags,
        summary: 'The same, for ids that are too long for a URL',
        params: boardParams,
        querystring: viewerQuery.omit({ voter: true }),
        body: z.strictObject({ ids: z.array(jsonId).max(MAX_PAGE_ROWS, TOO_MANY_IDS), voter: jsonId.optional() }),
        response: items,
      },
    },
    async ({ caller, params: { board }, query, body: { ids, voter } }) => {
      requireSelf(caller, voter);
      return { items: await itemsFor(caller, board, ids, { ...query, voter }) };
    },
  );
}
