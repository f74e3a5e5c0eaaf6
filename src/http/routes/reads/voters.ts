import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { MAX_COUNT } from '../../../domain/boards.ts';
import { Refusal } from '../../../domain/errors.ts';
import { encodePositions } from '../../../domain/positions.ts';
import { iso } from '../../../domain/time.ts';
import { MAX_WAIT_MS } from '../../../projector/progress/index.ts';
import { MAX_PREVIEW_ITEMS, previewBan } from '../../../queries/index.ts';
import { within } from '../../../stores/timing.ts';
import { keyName } from '../../callers.ts';
import { type App, idempotencyKey, type Wait, waitFor } from '../../routing.ts';
import { afterQuery, BOARD, position, time, totals, voterParams, waitQuery } from '../../schemas.ts';

const VOTER = `${BOARD}/voters/:voter`;
const tags = ['voters'];

const amountError = `must be a whole number from 1 to ${MAX_COUNT}`;
const granted = z.object({ credits: z.number().describe('The balance that the grant led to.'), position });
const banChange = z.object({ banned: z.boolean(), changed: z.boolean(), position });
const standing = totals.extend({ rank: z.number().nullable() });
const preview = z.object({
  dryRun: z.literal(true),
  votes: z.number().describe('How many votes the ban would withdraw.'),
  items: z
    .array(z.object({ item: z.string(), before: standing, after: standing }))
    .describe(`The ${MAX_PREVIEW_ITEMS} best-ranked of their items.`),
});
// Strict, because a misspelt `dryRun` would ban for real.
const banQuery = z.strictObject({
  ...waitQuery.shape,
  dryRun: z
    .stringbool({ truthy: ['true', '1', ''], falsy: ['false', '0'], error: 'must be true or false' })
    .default(false),
});

export function voterRoutes(app: App, service: Service): void {
  const { allowances, bans, catalog } = service.log;

  async function changeBan(
    reply: FastifyReply,
    board: string,
    voter: string,
    banned: boolean,
    wait: Wait,
  ): Promise<z.infer<typeof banChange>> {
    const change = await bans.change(board, voter, banned, keyName(reply.request.caller));
    // The ban stands from here on. If the steps take too long or fail, a worker finishes them.
    const settled = await within(MAX_WAIT_MS, bans.settle(board, voter), 'The ban').catch(() => undefined);
    if (settled) await waitFor(service, reply, wait, [settled]);
    else reply.code(202);
    return { banned, changed: change.changed, position: encodePositions([settled ?? change.position]) };
  }

  app.get(
    `${VOTER}/allowance`,
    {
      config: { access: 'self', right: 'read or vote' },
      schema: {
        tags,
        summary: 'What a voter has left. `daily` and `resetsAt` are null on a board without an allowance.',
        params: voterParams,
        querystring: afterQuery,
        response: { 200: z.object({ daily: z.number().nullable(), credits: z.number(), resetsAt: time.nullable() }) },
      },
    },
    async ({ params: { board, voter }, query: { after } }) => {
      // What was spent and granted is never stale, but the cached rules may be.
      if (after) await catalog.currentRules(board);
      const { daily, credits, resetsAt } = await allowances.left(board, voter);
      return { daily, credits, resetsAt: resetsAt === null ? null : iso(resetsAt) };
    },
  );

  app.post(
    `${VOTER}/credits`,
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: "Grant credits, which are spent after the day's allowance",
        description: 'Needs an `Idempotency-Key` header.',
        params: voterParams,
        querystring: waitQuery,
        body: z.strictObject({ amount: z.int(amountError).min(1, amountError).max(MAX_COUNT, amountError) }),
        response: { 200: granted, 202: granted },
      },
    },
    async (request, reply) => {
      const key = idempotencyKey(request);
      if (key === undefined)
        throw new Refusal(
          'invalid_request',
          "Idempotency-Key: a grant needs one, so that a retry cannot grant twice. The payment's id will do.",
        );
      const grant = await allowances.grant(request.params.board, request.params.voter, request.body.amount, key);
      await waitFor(service, reply, request.query.wait, [grant.position]);
      return { credits: grant.credits, position: encodePositions([grant.position]) };
    },
  );

  app.put(
    `${VOTER}/ban`,
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: "Withdraw a voter's votes and refuse new ones",
        params: voterParams,
        querystring: banQuery,
        body: z.strictObject({}).nullish(),
        response: { 200: z.union([banChange, preview]), 202: banChange },
      },
    },
    async ({ params: { board, voter }, query: { dryRun, wait } }, reply) => {
      if (!dryRun) return changeBan(reply, board, voter, true, wait);
      await catalog.rules(board);
      return { dryRun: true as const, ...(await previewBan(service, board, voter)) };
    },
  );

  app.delete(
    `${VOTER}/ban`,
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Lift a ban, which brings the votes back',
        params: voterParams,
        querystring: z.strictObject(waitQuery.shape),
        response: { 200: banChange, 202: banChange },
      },
    },
    ({ params: { board, voter }, query: { wait } }, reply) => changeBan(reply, board, voter, false, wait),
  );
}
