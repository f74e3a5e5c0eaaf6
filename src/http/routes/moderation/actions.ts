import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { iso } from '../../../domain/time.ts';
import { type Action, ARCHIVE, readActions } from '../../../log/archive/index.ts';
import { keyName } from '../../callers.ts';
import type { App } from '../../routing.ts';
import { afterQuery, cursor, limit, next, page, time } from '../../schemas.ts';

const tags = ['operations'];
const config = { access: 'admin' } as const;
const action = z.object({
  action: z.enum(['ban', 'unban', 'lock', 'unlock', 'remove']),
  by: z.string().describe("The key's name."),
  at: time,
  board: z.string().describe('`*` for a ban from every board.'),
  item: z.string().optional(),
  voter: z.string().optional(),
});
const caller = z.object({ role: z.string().describe('`admin` or `moderator`.'), name: z.string().optional() });

function shown(event: Action): z.infer<typeof action> {
  const common = { by: event.by, at: iso(event.recordedAt), board: event.board };
  if (event.type === 'item.registered')
    return { action: event.locked ? 'lock' : 'unlock', ...common, item: event.item };
  if (event.type === 'item.removed') return { action: 'remove', ...common, item: event.item };
  return { action: event.type === 'voter.banned' ? 'ban' : 'unban', ...common, voter: event.voter };
}

export function actionRoutes(app: App, { reads, stores }: Service): void {
  app.get(
    '/v1/caller',
    { config, schema: { tags, summary: 'The role and the name of the key that asks', response: { 200: caller } } },
    (request) => ({ role: request.caller.role, name: keyName(request.caller) }),
  );

  app.get(
    '/v1/actions',
    {
      config,
      schema: {
        tags,
        summary: 'Which key banned, locked or removed what, newest first',
        querystring: afterQuery.extend({
          limit,
          cursor: cursor(z.tuple([z.int(), z.int().min(0).max(32_767), z.int()])),
        }),
        response: { 200: z.object({ actions: z.array(action), next }) },
      },
    },
    async ({ query }) => {
      const found = await reads.sql(ARCHIVE.projection, query.after, (sql) =>
        readActions({ ...stores, sql }, query.limit + 1, query.cursor),
      );
      const { rows, next } = page(found, query.limit, ({ recordedAt, partition, seq }) => [recordedAt, partition, seq]);
      return { actions: rows.map(shown), next };
    },
  );
}
