import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { Refusal } from '../../../domain/errors.ts';
import { iso } from '../../../domain/time.ts';
import { listDeadLetters, releaseDeadLetter } from '../../../projector/replay/index.ts';
import { readStatus, statusSchema } from '../../../telemetry/index.ts';
import type { App } from '../../routing.ts';
import { time } from '../../schemas.ts';

const tags = ['operations'];
const admin = { access: 'admin' } as const;
const anyone = { access: 'anyone' } as const;
const ok = { 200: z.object({ status: z.literal('ok') }) };
const letter = z.object({
  id: z.string(),
  projection: z.string(),
  event: z.unknown(),
  error: z.string(),
  parkedAt: time,
});

export function operationRoutes(app: App, service: Service): void {
  const { log, projections } = service;

  app.get('/healthz', { config: anyone, schema: { tags, summary: 'The process is alive', response: ok } }, () => ({
    status: 'ok' as const,
  }));

  app.get(
    '/readyz',
    { config: anyone, schema: { tags, summary: 'Every partition takes votes', response: ok } },
    async () => {
      await log.streams.heads();
      return { status: 'ok' as const };
    },
  );

  app.get(
    '/v1/status',
    { config: admin, schema: { tags, summary: 'Lag, workers and leases', response: { 200: statusSchema } } },
    () => readStatus(service),
  );

  app.get(
    '/v1/dead-letters',
    {
      config: admin,
      schema: {
        tags,
        summary: 'Events that your own projections rejected',
        response: { 200: z.object({ deadLetters: z.array(letter) }) },
      },
    },
    async () => ({
      deadLetters: (await listDeadLetters(projections)).map((found) => ({ ...found, parkedAt: iso(found.parkedAt) })),
    }),
  );

  app.post(
    '/v1/dead-letters/:id/:action',
    {
      config: admin,
      schema: {
        tags,
        summary: 'Apply a parked event, or give it up',
        params: z.object({ id: z.string(), action: z.enum(['retry', 'discard']) }),
        response: ok,
      },
    },
    async ({ params: { id, action } }) => {
      const found = (await listDeadLetters(projections, id.split(':')[0])).find((candidate) => candidate.id === id);
      if (!found)
        throw new Refusal('not_found', 'id: there is no such dead letter. It may have been dealt with already.');
      if (action === 'retry' && !projections.has(found.projection)) {
        throw new Refusal(
          'conflict',
          `This process has not loaded ${found.projection}. Give it PLAUDIT_PROJECTIONS too, or run: plaudit dead-letters retry`,
        );
      }
      const error = await releaseDeadLetter(projections, found, action);
      if (error !== undefined) throw new Refusal('conflict', `The projection rejected the event again: ${error}`);
      return { status: 'ok' as const };
    },
  );
}
