import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { nth } from '../../../domain/collections.ts';
import { Refusal } from '../../../domain/errors.ts';
import { jsonId, textId } from '../../../domain/ids.ts';
import { encodePositions } from '../../../domain/positions.ts';
import { instant } from '../../../domain/time.ts';
import type { Vote } from '../../../domain/votes.ts';
import { denied } from '../../access.ts';
import { invalid } from '../../input.ts';
import { type App, IDEMPOTENCY_NOTE, idempotencyKey, waitFor } from '../../routing.ts';
import { BOARD, boardParams, counts, itemParams, position } from '../../schemas.ts';
import { Turns } from '../../turns.ts';
import { countsOf, holdsKey, seesCounts, withoutCounts } from '../../visibility.ts';
import { agreedKind, count, requireAgreement, type VoteFields, value, voteQuery } from './vote-query.ts';

const MAX_BATCH_VOTES = 1000;
const MAX_BATCH_BYTES = 2 * 1024 * 1024;
/** Enough to keep Redis busy. A batch that is being cast takes ten times the memory of one that waits. */
const BATCHES_AT_ONCE = 8;

const at = instant.optional().describe('When the vote was cast. For one voter and item, the latest wins.');

const kind = jsonId.optional().describe('On a reactions board. A clear without one clears all.');

const batchVote = z.strictObject({
  item: jsonId,
  voter: jsonId,
  value: value.optional(),
  count: count.optional(),
  kind,
  at,
  key: jsonId.optional(),
});
const { $schema: _, ...batchVoteReference } = z.toJSONSchema(batchVote, { io: 'input' });
const batchBody = z.strictObject({
  // Each vote is parsed apart, so that a bad one does not fail the others.
  votes: z
    .array(z.unknown().meta(batchVoteReference))
    .max(MAX_BATCH_VOTES, `must hold at most ${MAX_BATCH_VOTES} votes: split the batch`),
  import: z.boolean().default(false).describe('Admin only. Waives allowances and opening times, and notifies nobody.'),
});

const counted = z.object({
  changed: z.boolean(),
  value: z.number(),
  previous: z.number(),
  stale: z.literal(true).optional(),
});
const single = counted.extend({ position, counts: counts.optional().describe('With `wait=visible`.') });
const batch = z.object({
  results: z.array(
    z.union([
      counted.extend({ counts: counts.optional() }),
      z.object({ error: z.object({ code: z.string(), detail: z.string() }) }),
    ]),
  ),
  position,
});

const VOTE = `${BOARD}/items/:item/votes/:voter`;
const params = itemParams.extend({ voter: textId });

export function voteRoutes(app: App, service: Service): void {
  const { log, reads } = service;
  const batches = new Turns(BATCHES_AT_ONCE);

  /** A browser may not date its votes, nor add more than one unless an allowance pays for it. */
  async function checkBrowserVote({ caller }: FastifyRequest, board: string, vote: Vote): Promise<void> {
    if (vote.at !== undefined) throw denied(caller, 'an API key, because it gives `at`');
    if ((vote.count ?? 1) > 1 && !(await log.catalog.rules(board)).allowance) {
      throw denied(caller, 'an API key, because it gives a `count` on a board without an allowance');
    }
  }

  async function castOne(
    request: FastifyRequest<{ Params: z.infer<typeof params>; Querystring: z.infer<typeof voteQuery> }>,
    reply: FastifyReply,
    given: VoteFields,
  ): Promise<z.infer<typeof single>> {
    const { board, item, voter } = request.params;
    const { query } = request;
    const { wait } = query;
    const vote: Vote = {
      item,
      voter,
      value: given.value,
      count: given.count,
      kind: given.kind,
      sets: given.sets,
      at: given.at ?? query.at,
      key: idempotencyKey(request),
    };
    requireAgreement(query, vote);
    if (query.kind !== undefined && (await log.catalog.rules(board)).reactions)
      vote.kind = agreedKind(query.kind, vote.kind);
    if (request.caller.role === 'voter') await checkBrowserVote(request, board, vote);
    const { results, positions } = await log.ballots.cast(board, [vote]);
    const result = nth(results, 0);
    if (result instanceof Refusal) throw result;
    if (result.replayed) reply.header('idempotent-replayed', 'true');
    const answer: z.infer<typeof single> = {
      changed: result.changed,
      value: result.value,
      previous: result.previous,
      stale: result.stale,
      position: encodePositions(positions),
    };
    if (wait !== 'accepted' && (await waitFor(service, reply, wait, positions)) && wait === 'visible') {
      const found = countsOf(nth(await reads.items(board, [item], undefined, positions), 0));
      const { caller } = request;
      const sees = holdsKey(caller) || seesCounts(service, caller, board, await log.catalog.rules(board));
      answer.counts = sees ? found : withoutCounts(found);
    }
    return answer;
  }

  const config = { access: 'self', right: 'vote' } as const;
  const schema = {
    tags: ['votes'],
    description: IDEMPOTENCY_NOTE,
    params,
    querystring: voteQuery,
    response: { 200: single, 202: single },
  };

  app.put(
    VOTE,
    {
      config,
      schema: {
        ...schema,
        summary: 'Set a vote, a reaction or a rating. Without a body it is a like.',
        body: z.strictObject({ value: value.optional().meta({ default: 1 }), kind, at }).nullish(),
      },
    },
    (request, reply) =>
      castOne(request, reply, {
        value: request.body?.value ?? request.query.value,
        kind: request.body?.kind,
        at: request.body?.at,
        sets: true,
      }),
  );

  app.delete(
    VOTE,
    { config, schema: { ...schema, summary: 'Clear a vote', body: z.strictObject({ kind, at }).nullish() } },
    (request, reply) => castOne(request, reply, { value: 0, kind: request.body?.kind, at: request.body?.at }),
  );

  app.post(
    VOTE,
    {
      config,
      schema: {
        ...schema,
        summary: 'Add to a tally. Without a body it adds 1.',
        body: z.strictObject({ count: count.optional().meta({ default: 1 }), at }).nullish(),
      },
    },
    (request, reply) =>
      castOne(request, reply, { count: request.body?.count ?? request.query.count ?? 1, at: request.body?.at }),
  );

  app.post(
    `${BOARD}/votes`,
    {
      config: { access: 'key', right: 'vote' },
      bodyLimit: MAX_BATCH_BYTES,
      schema: {
        tags: ['votes'],
        summary: 'Cast many votes, in order for each voter',
        params: boardParams,
        querystring: voteQuery,
        body: batchBody,
        response: { 200: batch, 202: batch },
      },
    },
    async (request, reply) => {
      const {
        body,
        caller,
        params: { board },
        query,
      } = request;
      const { wait } = query;
      if (body.import && caller.role !== 'admin') throw denied(caller, 'the admin key, because it is an import');
      // Ignoring the header would let a caller believe that a retry is safe.
      if (idempotencyKey(request) !== undefined && !body.votes.every((vote) => 'key' in Object(vote))) {
        throw new Refusal('invalid_request', 'Idempotency-Key: a batch takes a `key` in each vote instead.');
      }
      if (query.kind !== undefined && (await log.catalog.rules(board)).reactions)
        throw new Refusal('invalid_request', 'kind: a batch takes it in each vote, not in its query.');
      const { parsed, votes, results, positions } = await batches.take(async () => {
        const parsed = body.votes.map((vote) => batchVote.safeParse(vote));
        const votes = parsed.flatMap(({ data }) => data ?? []);
        for (const vote of votes) requireAgreement(query, vote);
        return { parsed, votes, ...(await log.ballots.cast(board, votes, body.import)) };
      });
      const visible = (await waitFor(service, reply, wait, positions)) && wait === 'visible';
      const items = visible
        ? await reads.items(
            board,
            votes.map(({ item }) => item),
            undefined,
            positions,
          )
        : [];
      let cast = -1;
      return {
        results: parsed.map(({ error }) => {
          const result = error ? invalid(error, 'vote') : nth(results, ++cast);
          if (result instanceof Refusal) return { error: { code: result.code, detail: result.message } };
          const item = items[cast];
          return {
            changed: result.changed,
            value: result.value,
            previous: result.previous,
            stale: result.stale,
            counts: item && countsOf(item),
          };
        }),
        position: encodePositions(positions.length > 0 ? positions : [{ partition: 0, epoch: 0, seq: 0 }]),
      };
    },
  );
}
