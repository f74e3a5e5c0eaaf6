import type { Service } from '../../../app/index.ts';
import { Outage } from '../../../domain/errors.ts';
import { LiveCounts } from '../../live-counts.ts';
import type { App } from '../../routing.ts';
import { afterQuery, BOARD, boardParams, viewer } from '../../schemas.ts';
import { idsParameter } from './items.ts';

export function liveRoutes(app: App, service: Service): void {
  const { reads, settings } = service;
  const live = new LiveCounts(service);
  app.addHook('preClose', async () => live.close());

  app.get(
    `${BOARD}/live`,
    {
      config: { access: 'counts' },
      exposeHeadRoute: false,
      schema: {
        tags: ['items'],
        summary: 'Live counts, as server-sent events',
        description:
          'Each message has an item and its counts: first the current counts, then changes, up to four a second for each item.',
        params: boardParams,
        querystring: afterQuery.extend({ id: idsParameter, voter: viewer }),
      },
    },
    async ({ caller, params: { board }, query: { id, voter, after } }, reply) => {
      const items = await reads.items(board, id, voter, after);
      const rules = await service.log.catalog.rules(board);
      if (live.size >= settings.PLAUDIT_MAX_LIVE_CLIENTS) {
        throw new Outage(
          'overloaded',
          'This process has all the live clients that it takes (PLAUDIT_MAX_LIVE_CLIENTS). Retry later.',
        );
      }
      reply
        .headers({ 'content-type': 'text/event-stream; charset=utf-8', 'x-accel-buffering': 'no', connection: 'close' })
        .hijack();
      for (const [name, value] of Object.entries(reply.getHeaders()))
        if (value !== undefined) reply.raw.setHeader(name, value);
      live.add({ board, caller, voter, response: reply.raw }, rules, items);
    },
  );
}
