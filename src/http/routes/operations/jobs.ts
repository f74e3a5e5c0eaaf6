import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { Refusal } from '../../../domain/errors.ts';
import { iso } from '../../../domain/time.ts';
import {
  JOB_KINDS,
  type JobKind,
  type JobRecord,
  JobRecords,
  MAX_SHARDS,
  rebuildJob,
  startJob,
  verifyJob,
} from '../../../jobs/index.ts';
import type { Caller } from '../../callers.ts';
import { MODERATORS_JOBS } from '../../moderators.ts';
import type { App } from '../../routing.ts';
import { cursor, limit, next, page, time } from '../../schemas.ts';

const MAX_NAMED_PROJECTIONS = 100;

const tags = ['jobs'];
const state = z.enum(['running', 'done', 'failed'], 'must be running, done or failed');
const job = z.object({
  id: z.string(),
  kind: z.string(),
  state: state.describe('`done` means archived, and visible in every read.'),
  progress: z.object({ phase: z.string(), done: z.number(), total: z.number().nullable() }),
  result: z.unknown().optional(),
  error: z.string().optional(),
  startedAt: time,
  finishedAt: time.optional(),
});
const flag = z.boolean('must be true or false').default(false);
const projectionName = z.string().regex(/^[\w-]{1,64}$/, "must be a projection's name, as GET /v1/status lists it");
const shardsError = `must be a whole number from 1 to ${MAX_SHARDS}`;

/** The answer of every route that starts a job. */
export const started = { 202: z.object({ job: z.string().describe('The id to follow at `/v1/jobs/{id}`.') }) };

export async function start<Params>(
  service: Service,
  reply: FastifyReply,
  kind: JobKind<Params>,
  params: Params,
): Promise<{ job: string }> {
  const id = await startJob(service, kind, params);
  reply.code(202);
  return { job: id };
}

function kindsFor({ role }: Caller): string[] {
  return JOB_KINDS.filter(
    ({ name, caller }) =>
      role === 'admin' || (role === 'moderator' ? MODERATORS_JOBS.includes(name) : caller === 'key'),
  ).map(({ name }) => name);
}

function shown({ startedAt, finishedAt, ...rest }: JobRecord): z.infer<typeof job> {
  return { ...rest, startedAt: iso(startedAt), finishedAt: finishedAt === undefined ? undefined : iso(finishedAt) };
}

export function jobRoutes(app: App, service: Service): void {
  const records = new JobRecords(service.stores);

  app.get(
    '/v1/jobs',
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'Jobs of the last 30 days, newest first. An API key sees the kinds that it may start.',
        querystring: z.object({ state: state.optional(), limit, cursor: cursor(z.tuple([z.int(), z.uuid()])) }),
        response: { 200: z.object({ jobs: z.array(job), next }) },
      },
    },
    async ({ caller, query }) => {
      const found = await records.list(kindsFor(caller), query.limit + 1, query.state, query.cursor);
      const { rows, next } = page(found, query.limit, ({ startedAt, id }) => [startedAt, id]);
      return { jobs: rows.map(shown), next };
    },
  );

  app.get(
    '/v1/jobs/:id',
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'How far a job is, or how it ended',
        params: z.object({ id: z.string() }),
        response: { 200: job },
      },
    },
    async ({ caller, params: { id } }) => {
      const found = z.uuid().safeParse(id).success ? await records.find(id) : undefined;
      if (found && kindsFor(caller).includes(found.kind)) return shown(found);
      throw new Refusal('not_found', 'id: there is no such job. GET /v1/jobs lists those of the last 30 days.');
    },
  );

  app.post(
    '/v1/verifications',
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Check the log, and compare the projections with it',
        body: z
          .strictObject({ repair: flag, only: z.array(projectionName).max(MAX_NAMED_PROJECTIONS).optional() })
          .nullish(),
        response: started,
      },
    },
    ({ body }, reply) => start(service, reply, verifyJob, body ?? { repair: false }),
  );

  app.post(
    '/v1/projections/:name/rebuild',
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Replay the log into a new generation of a projection, then switch to it',
        params: z.object({ name: projectionName }),
        body: z
          .strictObject({
            shards: z.int(shardsError).min(1, shardsError).max(MAX_SHARDS, shardsError).optional(),
            fresh: flag,
          })
          .nullish(),
        response: started,
      },
    },
    ({ params, body }, reply) => start(service, reply, rebuildJob, { projection: params.name, fresh: false, ...body }),
  );
}
