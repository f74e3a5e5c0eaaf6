import { z } from 'zod';
import { counts } from '../../../../projections/counts/projection.ts';
import { readOwner } from '../../../../projections/counts/queries.ts';
import { notifications } from '../../../../projections/notifications/projection.ts';
import { readInbox } from '../../../../projections/notifications/queries.ts';
import type { Service } from '../../../app/index.ts';
import { nth } from '../../../domain/collections.ts';
import { Refusal } from '../../../domain/errors.ts';
import { boardName, textId } from '../../../domain/ids.ts';
import { encodePositions, type Position } from '../../../domain/positions.ts';
import { iso } from '../../../domain/time.ts';
import { jsonFields } from '../../../log/append/index.ts';
import { sqlCheckpoints } from '../../../projector/commit/index.ts';
import type { App } from '../../routing.ts';
import { afterQuery, cursor, limit, next, opaque, page, position, time, toOpaque, totals } from '../../schemas.ts';
import { visibleBoards } from '../../visibility.ts';

const OWNER = '/v1/owners/:owner';
const tags = ['owners'];
const params = z.object({ owner: textId });
const config = { access: 'self' } as const;

const notification = z.object({
  board: z.string(),
  item: z.string(),
  voter: z.string().describe('Who liked it last.'),
  others: z.number().describe('How many others have liked it.'),
  count: z.number().describe('`others` plus one.'),
  at: time,
  unread: z.boolean(),
});
const inbox = z.object({
  notifications: z.array(notification),
  unread: z.number(),
  next,
  mark: z.string().describe('Send it back to mark as read exactly what this answer saw.'),
});
const written = z.object({ position });

export function ownerRoutes(app: App, service: Service): void {
  const { log, reads, progress, stores } = service;
  app.get(
    OWNER,
    {
      config,
      schema: {
        tags,
        summary: "The votes on an owner's items, in all and for each board",
        params,
        querystring: afterQuery,
        response: { 200: totals.extend({ owner: z.string(), boards: z.record(z.string(), totals) }) },
      },
    },
    async ({ params: { owner }, query: { after }, caller }) => {
      const all = await readOwner(await reads.redis(counts.name, after), owner);
      const visible = new Set(await visibleBoards(service, caller, [...all.keys()]));
      const boards = new Map([...all].filter(([board]) => visible.has(board)));
      const sum = (side: 'up' | 'down' | 'score'): number =>
        [...boards.values()].reduce((total, board) => total + board[side], 0);
      return { owner, up: sum('up'), down: sum('down'), score: sum('score'), boards: Object.fromEntries(boards) };
    },
  );

  app.get(
    `${OWNER}/notifications`,
    {
      config,
      schema: {
        tags,
        summary: 'One notification for each liked item, latest first',
        params,
        querystring: afterQuery.extend({ limit, cursor: cursor(z.tuple([z.int(), boardName, textId])) }),
        response: { 200: inbox },
      },
    },
    async ({ params: { owner }, query, caller }) => {
      const found = await reads.sql(notifications.name, query.after, (sql, generation) =>
        readInbox(sql, stores.prefix, generation, {
          owner,
          count: query.limit + 1,
          before: query.cursor,
          visible: (boards) => visibleBoards(service, caller, boards),
        }),
      );
      const { rows, next } = page(found.notifications, query.limit, ({ at, board, item }) => [at, board, item]);
      return {
        notifications: rows.map(({ board, item, voter, likes, at, unread }) => ({
          board,
          item,
          voter,
          others: likes - 1,
          count: likes,
          at: iso(at),
          unread: unread === 1,
        })),
        unread: found.unread,
        next,
        mark: toOpaque(found.seen.map(({ epoch, seq }) => [epoch, seq])),
      };
    },
  );

  app.post(
    `${OWNER}/notifications/read`,
    {
      config,
      schema: {
        tags,
        summary: 'Mark notifications as read: all, or those that an earlier answer saw',
        params,
        querystring: afterQuery,
        body: z
          .strictObject({
            mark: opaque(
              z
                .array(z.tuple([z.int().min(0), z.int().min(0)]).transform(([epoch, seq]) => ({ epoch, seq })))
                .length(log.partitions.count),
              'the `mark` of a list of notifications',
            ).optional(),
          })
          .nullish(),
        response: { 200: written, 202: written },
      },
    },
    async ({ params: { owner }, query: { after }, body }, reply) => {
      const generation = await progress.view(notifications.name, after);
      const through = body?.mark ?? (await sqlCheckpoints(stores.sql, stores.prefix, generation));
      const isPassed = ({ partition, epoch, seq }: Position): boolean => {
        const mark = nth(through, partition);
        return mark.epoch > epoch || (mark.epoch === epoch && mark.seq > seq);
      };
      // A mark from the future would silence the owner's notifications for good.
      if (body?.mark && (await log.streams.heads()).some(isPassed)) {
        throw new Refusal('invalid_request', 'mark: it lies beyond the end of the log. List the notifications again.');
      }
      const command = { op: 'note', type: 'notifications.read', fields: jsonFields({ owner, through }) } as const;
      const { position: at } = await log.appender.append(log.partitions.of(owner), [command]);
      // Callers read the unread count next, and expect it to have dropped.
      if ((await progress.applied(notifications.name, [at])) !== 'reached') reply.code(202);
      return { position: encodePositions([at]) };
    },
  );
}
