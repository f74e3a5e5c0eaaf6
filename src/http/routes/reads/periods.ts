import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { textId } from '../../../domain/ids.ts';
import { canonicalZone, MAX_SERIES_POINTS } from '../../../queries/index.ts';
import { askingOf, checkOrder, checkPeriod, edges, periodOf, scopes, window } from '../../periods.ts';
import type { App } from '../../routing.ts';
import { afterQuery, BOARD, boardParams, cursor, itemParams, limit, next, page, time, totals } from '../../schemas.ts';

const tags = ['rankings'];
const config = { access: 'totals' } as const;

const stepping = afterQuery.extend({
  ...edges,
  step: z.enum(['hour', 'day', 'month'], 'must be hour, day or month').default('day'),
  timeZone: z
    .string({ error: 'must be given once' })
    .transform(canonicalZone)
    .pipe(z.string({ error: 'must be an IANA time zone, such as Europe/Paris' }))
    .optional()
    .describe('Whose clocks the steps follow. By default UTC.'),
});
const series = z.object({
  points: z.array(totals.extend({ start: time })).describe(`One for each step, and at most ${MAX_SERIES_POINTS}.`),
});

const ownersQuery = afterQuery
  .extend({
    window,
    ...edges,
    scope: scopes,
    limit,
    cursor: cursor(z.tuple([z.int(), textId, z.int().min(1), z.int().min(1)])),
  })
  .superRefine(checkPeriod);
const owner = totals.extend({
  owner: z.string(),
  rank: z.number().describe('1 plus the number of owners with a higher score.'),
});

export function periodRoutes(app: App, { log, periods }: Service): void {
  app.get(
    `${BOARD}/series`,
    {
      config,
      schema: {
        tags,
        summary: "A board's standing votes, by the hour, day or month of their `at`",
        params: boardParams,
        querystring: stepping.extend({ scope: scopes }).superRefine(checkOrder),
        response: { 200: series },
      },
    },
    async (request) => {
      const { board } = request.params;
      const { after, scope = [], timeZone = 'UTC', ...steps } = request.query;
      await log.catalog.rules(board);
      const asking = askingOf(request.caller, board, after);
      return { points: await periods.series(asking, { scopes: scope }, { ...steps, timeZone }) };
    },
  );

  app.get(
    `${BOARD}/items/:item/series`,
    {
      config,
      schema: {
        tags,
        summary: "An item's standing votes, by the hour, day or month of their `at`",
        params: itemParams,
        querystring: stepping.superRefine(checkOrder),
        response: { 200: series },
      },
    },
    async (request) => {
      const { board, item } = request.params;
      const { after, timeZone = 'UTC', ...steps } = request.query;
      await log.catalog.rules(board);
      const asking = askingOf(request.caller, board, after);
      return { points: await periods.series(asking, { item, scopes: [] }, { ...steps, timeZone }) };
    },
  );

  app.get(
    `${BOARD}/owners`,
    {
      config,
      schema: {
        tags,
        summary: 'Owners, ranked by the votes on their items. Ties go to the higher id.',
        params: boardParams,
        querystring: ownersQuery,
        response: { 200: z.object({ owners: z.array(owner), next }) },
      },
    },
    async (request) => {
      const { params, query } = request;
      await log.catalog.rules(params.board);
      const list = { period: query.window ? periods.window(query.window) : periodOf(query), scopes: query.scope ?? [] };
      const asking = askingOf(request.caller, params.board, query.after);
      const found = await periods.owners(asking, list, query.limit + 1, query.cursor);
      const { rows, next } = page(found, query.limit, ({ place }) => place);
      return { owners: rows.map(({ place: _, ...row }) => row), next };
    },
  );
}
