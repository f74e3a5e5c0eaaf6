import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { type BoardRules, consistentRules, MODES, ruleFields } from '../../../domain/boards.ts';
import { boardName } from '../../../domain/ids.ts';
import { encodePositions } from '../../../domain/positions.ts';
import { iso } from '../../../domain/time.ts';
import { mergePatchOf, patched } from '../../patching.ts';
import { type App, waitFor } from '../../routing.ts';
import { BOARD, boardParams, cursor, limit, next, page, position, time, waitQuery } from '../../schemas.ts';
import { hidesCounts } from '../../visibility.ts';

const tags = ['boards'];
const shownToVoters = z.object({
  board: z.string(),
  mode: z.enum(MODES),
  reactions: z.object({ kinds: z.array(z.string()).optional(), perVoter: z.number() }).optional(),
  rating: z.object({ max: z.number() }).optional(),
  limit: z
    .object({ votes: z.number(), per: z.enum(['board', 'scope']), whenFull: z.enum(['refuse', 'replace']) })
    .optional(),
  opensAt: time.optional(),
  closesAt: time.optional(),
});
const board = shownToVoters.extend({
  allowance: z.object({ perDay: z.number(), timeZone: z.string() }).optional(),
  registeredOnly: z.boolean(),
  publicVoters: z.boolean(),
  ...ruleFields.pick({ selfVotes: true, hideCounts: true, access: true }).shape,
});
const written = board.extend({ position });

/** It takes back what a read or a write answered. */
const given = ruleFields
  .extend({
    board: z.string().optional().describe('Ignored, so that one board can be made from the rules of another.'),
    position: z.string().optional().describe('Ignored.'),
  })
  .transform(({ board: _name, position: _position, ...rules }, context) => consistentRules(rules, context));

function describe(name: string, { opensAt, closesAt, ...rules }: BoardRules): z.infer<typeof board> {
  const shown = (at: number | undefined): string | undefined => (at === undefined ? undefined : iso(at));
  return { board: name, ...rules, opensAt: shown(opensAt), closesAt: shown(closesAt) };
}

export function boardRoutes(app: App, service: Service): void {
  const { catalog } = service.log;

  app.put(
    BOARD,
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Create a board, or replace its rules. The mode is fixed for good.',
        params: boardParams,
        querystring: waitQuery,
        body: given,
        response: { 200: written, 202: written },
      },
    },
    async ({ params, body, query }, reply) => {
      const at = await catalog.configure(params.board, body);
      await waitFor(service, reply, query.wait, [at]);
      return { ...describe(params.board, body), position: encodePositions([at]) };
    },
  );

  app.patch(
    BOARD,
    {
      config: { access: 'admin' },
      schema: {
        tags,
        summary: 'Change some of the rules, by a JSON merge patch',
        params: boardParams,
        querystring: waitQuery,
        body: mergePatchOf(ruleFields),
        response: { 200: written, 202: written },
      },
    },
    async ({ params, body, query }, reply) => {
      const { rules, position: at } = await catalog.patchBoard(params.board, (known) => patched(given, known, body));
      await waitFor(service, reply, query.wait, [at]);
      return { ...describe(params.board, rules), position: encodePositions([at]) };
    },
  );

  app.get(
    `${BOARD}/rules`,
    {
      config: { access: 'counts', right: 'read or vote' },
      schema: {
        tags,
        summary: 'The rules that a page needs to offer a vote',
        params: boardParams,
        response: { 200: shownToVoters.extend({ countsHidden: z.boolean(), guests: z.boolean() }) },
      },
    },
    async ({ caller, params }) => {
      const rules = await catalog.rules(params.board);
      return {
        ...shownToVoters.parse(describe(params.board, rules)),
        countsHidden: hidesCounts(caller, rules, service.stores.clock()),
        guests: rules.access?.vote === 'guests',
      };
    },
  );

  app.get(
    BOARD,
    {
      config: { access: 'key' },
      schema: { tags, summary: "A board's rules", params: boardParams, response: { 200: board } },
    },
    async ({ params }) => describe(params.board, await catalog.currentRules(params.board)),
  );

  app.get(
    '/v1/boards',
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'All boards, by name',
        querystring: z.object({ limit, cursor: cursor(boardName) }),
        response: { 200: z.object({ boards: z.array(board), next }) },
      },
    },
    async ({ query }) => {
      const later = (await catalog.allBoards()).filter((found) => found.board > (query.cursor ?? ''));
      const { rows, next } = page(later, query.limit, (last) => last.board);
      return { boards: rows.map((found) => describe(found.board, found.rules)), next };
    },
  );
}
