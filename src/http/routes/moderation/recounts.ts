import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { instant } from '../../../domain/time.ts';
import { leftOut, recountJob, recountParams } from '../../../jobs/index.ts';
import type { App } from '../../routing.ts';
import { BOARD, boardParams } from '../../schemas.ts';
import { start, started } from '../operations/jobs.ts';

const MAX_RECOUNT_BYTES = 1024 * 1024;

export function recountRoutes(app: App, service: Service): void {
  app.post(
    `${BOARD}/recounts`,
    {
      config: { access: 'admin' },
      bodyLimit: MAX_RECOUNT_BYTES,
      schema: {
        tags: ['jobs'],
        summary: 'Count a board again from the log, as of a past moment or without some voters. Changes nothing.',
        params: boardParams,
        querystring: z.strictObject({}),
        body: z
          .strictObject({
            asOf: instant.optional().describe('Counts what was recorded up to and including this moment.'),
            without: leftOut.optional().describe('The voters to leave out.'),
          })
          .nullish(),
        response: started,
      },
    },
    ({ params: { board }, body }, reply) =>
      start(service, reply, recountJob, recountParams({ board, asOf: body?.asOf, without: body?.without ?? [] })),
  );
}
