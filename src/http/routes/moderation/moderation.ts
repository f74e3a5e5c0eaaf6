import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { Refusal } from '../../../domain/errors.ts';
import { jsonId, textId } from '../../../domain/ids.ts';
import { iso } from '../../../domain/time.ts';
import { deleteBoardJob, mergeItemsJob } from '../../../jobs/index.ts';
import type { App } from '../../routing.ts';
import { afterQuery, BOARD, boardParams, cursor, itemParams, limit, next, page, time } from '../../schemas.ts';
import { start, started } from '../operations/jobs.ts';

const ban = z.object({
  voter: z.string(),
  at: time,
  everywhere: z.literal(true).optional().describe('The ban is from every board.'),
});

export function moderationRoutes(app: App, service: Service): void {
  app.get(
    `${BOARD}/bans`,
    {
      config: { access: 'key' },
      schema: {
        tags: ['voters'],
        summary: 'Who is banned from a board, by id',
        params: boardParams,
        querystring: afterQuery.extend({ limit, cursor: cursor(textId) }),
        response: { 200: z.object({ bans: z.array(ban), next }) },
      },
    },
    async ({ params: { board }, query }) => {
      await service.log.catalog.rules(board);
      const found = await service.log.banLists.page(board, query.limit + 1, query.cursor);
      const { rows, next } = page(found, query.limit, ({ voter }) => voter);
      return { bans: rows.map(({ at, ...rest }) => ({ ...rest, at: iso(at) })), next };
    },
  );

  app.post(
    `${BOARD}/items/:item/merge`,
    {
      config: { access: 'key' },
      schema: {
        tags: ['items'],
        summary: "Move a duplicate item's votes to another, and remove it",
        params: itemParams,
        querystring: z.strictObject({}),
        body: z.strictObject({ into: jsonId }),
        response: started,
      },
    },
    ({ params: { board, item }, body: { into } }, reply) => start(service, reply, mergeItemsJob, { board, item, into }),
  );

  app.delete(
    BOARD,
    {
      config: { access: 'admin' },
      schema: {
        tags: ['boards'],
        summary: 'Delete a board and all its data, for good',
        params: boardParams,
        querystring: z.strictObject({ confirm: z.string("is required: repeat the board's name in it") }),
        response: started,
      },
    },
    ({ params: { board }, query: { confirm } }, reply) => {
      if (confirm !== board)
        throw new Refusal('invalid_request', `confirm: must be the board's name, "${board}". Nothing was deleted.`);
      return start(service, reply, deleteBoardJob, { board });
    },
  );
}
