import { Readable } from 'node:stream';
import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { jsonId, textId } from '../../../domain/ids.ts';
import { banEverywhereJob, eraseJob, exportVoter, mergeVotersJob, summarizeVoter } from '../../../jobs/index.ts';
import { keyName } from '../../callers.ts';
import type { App } from '../../routing.ts';
import { afterQuery } from '../../schemas.ts';
import { visibleBoards } from '../../visibility.ts';
import { start, started } from '../operations/jobs.ts';

const VOTER = '/v1/voters/:voter';
const tags = ['voters'];
const params = z.object({ voter: textId });
// A misspelt `dryRun` would do it for real.
const querystring = z.strictObject({});
const summary = z.object({
  voter: z.string(),
  banned: z.boolean().describe('On every board.'),
  boards: z.record(z.string(), z.object({ votes: z.number(), banned: z.boolean(), credits: z.number() })),
});

/** One id, over all boards. */
export function peopleRoutes(app: App, service: Service): void {
  app.get(
    VOTER,
    {
      config: { access: 'self' },
      schema: {
        tags,
        summary: "A voter's standing votes, ban and credits, on each board where they have any",
        params,
        querystring: afterQuery,
        response: { 200: summary },
      },
    },
    async ({ caller, params: { voter }, query: { after } }) => {
      const boards = (await service.log.catalog.allBoards()).map(({ board }) => board);
      return summarizeVoter(service, voter, await visibleBoards(service, caller, boards), after);
    },
  );

  app.get(
    `${VOTER}/export`,
    {
      config: { access: 'key' },
      schema: { tags, summary: 'All that is held on an id, as voter and as owner, as NDJSON', params },
    },
    async ({ params: { voter } }, reply) => {
      const pieces = await exportVoter(service, voter);
      return reply.type('application/x-ndjson; charset=utf-8').send(Readable.from(pieces, { objectMode: false }));
    },
  );

  app.post(
    `${VOTER}/erase`,
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'Remove an id from every store, as voter and as owner',
        params,
        querystring,
        body: z.strictObject({
          votes: z.enum(
            ['remove', 'keep'],
            'must be "remove", which takes the votes back, or "keep", which leaves the counts',
          ),
        }),
        response: started,
      },
    },
    ({ params: { voter }, body: { votes } }, reply) => start(service, reply, eraseJob, { voter, votes }),
  );

  app.post(
    `${VOTER}/merge`,
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: "Move a voter's votes to another voter, on every board",
        params,
        querystring,
        body: z.strictObject({ into: jsonId }),
        response: started,
      },
    },
    ({ params: { voter }, body: { into } }, reply) => start(service, reply, mergeVotersJob, { voter, into }),
  );

  app.put(
    `${VOTER}/ban`,
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Ban a voter from every board, later ones too',
        params,
        querystring,
        body: z.strictObject({}).nullish(),
        response: started,
      },
    },
    ({ caller, params: { voter } }, reply) =>
      start(service, reply, banEverywhereJob, { voter, banned: true, by: keyName(caller) }),
  );

  app.delete(
    `${VOTER}/ban`,
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Lift a ban from every board. Bans from single boards stay.',
        params,
        querystring,
        response: started,
      },
    },
    ({ caller, params: { voter } }, reply) =>
      start(service, reply, banEverywhereJob, { voter, banned: false, by: keyName(caller) }),
  );
}
