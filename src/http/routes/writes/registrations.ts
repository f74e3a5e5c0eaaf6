import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { aheadOfClock } from '../../../domain/boards.ts';
import { jsonId } from '../../../domain/ids.ts';
import { MAX_BOOST, MAX_META_BYTES } from '../../../domain/items.ts';
import { encodePositions } from '../../../domain/positions.ts';
import { instant, MAX_AHEAD_MS } from '../../../domain/time.ts';
import type { Registration } from '../../../log/write/index.ts';
import { keyName } from '../../callers.ts';
import { requireLockOnly } from '../../moderators.ts';
import { mergePatchOf, patched } from '../../patching.ts';
import { type App, waitFor } from '../../routing.ts';
import { BOARD, itemParams, position, waitQuery } from '../../schemas.ts';

const BOOST_ADVICE = `must be a number from -${MAX_BOOST} to ${MAX_BOOST}`;

const meta = z
  .unknown()
  .transform((value, context) => {
    const fault = (message: string): number => context.issues.push({ code: 'custom', message, input: value });
    const text = JSON.stringify(value, (_, member) => {
      const rounded = typeof member === 'number' && Math.abs(member) > Number.MAX_SAFE_INTEGER;
      if (rounded) fault('holds a number that JSON cannot carry exactly: send it as a string');
      return member;
    });
    if (Buffer.byteLength(text ?? '') > MAX_META_BYTES)
      fault(`is larger than ${MAX_META_BYTES} bytes: keep the rest in your own database`);
    return text;
  })
  .describe('Any JSON up to 4 KiB. It comes back with the item and in rankings.');

const fields = z.strictObject({
  owner: jsonId.nullish(),
  scope: jsonId.nullish(),
  createdAt: instant
    .nullish()
    .describe(
      'Left out, the known one stays. Without one: its first registration, or its first vote if that is earlier.',
    ),
  locked: z
    .boolean('must be true or false')
    .nullish()
    .describe('It keeps its counts and its place, and takes no votes.'),
  boost: z
    .number(BOOST_ADVICE)
    .min(-MAX_BOOST, BOOST_ADVICE)
    .max(MAX_BOOST, BOOST_ADVICE)
    .nullish()
    .describe('Added to its `hot` score, where 1 is worth ten times the score.'),
  meta: meta.optional(),
});

/** What else a read of the item answers with, so that it can be sent back. */
const READ_ONLY = [
  'item',
  'up',
  'down',
  'score',
  'rank',
  'reactions',
  'rating',
  'vote',
  'mine',
  'recent',
  'removed',
  'windowScore',
];
const given = z.strictObject({
  ...(Object.fromEntries(READ_ONLY.map((name) => [name, z.unknown().optional().describe('Ignored.')])) as object),
  ...fields.shape,
});

const ITEM = `${BOARD}/items/:item`;
const tags = ['items'];
const written = { 200: z.object({ position }), 202: z.object({ position }) };

export function registrationRoutes(app: App, service: Service): void {
  const { log, stores } = service;

  function registrationOf({ owner, scope, createdAt, locked, boost, meta }: z.infer<typeof fields>): Registration {
    const now = stores.clock();
    if ((createdAt ?? 0) > now + MAX_AHEAD_MS) throw aheadOfClock('createdAt', now);
    return {
      owner: owner ?? undefined,
      scope: scope ?? undefined,
      createdAt: createdAt ?? undefined,
      locked: locked || undefined,
      boost: boost || undefined,
      meta,
    };
  }

  app.put(
    ITEM,
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'Register or change an item',
        params: itemParams,
        querystring: waitQuery,
        body: given.nullish(),
        response: written,
      },
    },
    async ({ caller, params: { board, item: id }, query: { wait }, body }, reply) => {
      const registration = registrationOf(body ?? {});
      await log.catalog.rules(board);
      const at = await log.catalog.register(board, id, registration, keyName(caller));
      await waitFor(service, reply, wait, [at]);
      return { position: encodePositions([at]) };
    },
  );

  app.patch(
    ITEM,
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'Change some of an item, by a JSON merge patch. It registers one that is not yet.',
        params: itemParams,
        querystring: waitQuery,
        body: mergePatchOf(fields),
        response: written,
      },
    },
    async ({ caller, params: { board, item: id }, query: { wait }, body }, reply) => {
      const { registeredOnly } = await log.catalog.rules(board);
      const change = (known: Registration, isRegistered: boolean): Registration => {
        requireLockOnly(caller, body, registeredOnly && !isRegistered);
        const resource = { ...known, meta: known.meta === undefined ? undefined : JSON.parse(known.meta) };
        const registration = registrationOf(patched(fields, resource, body));
        return Reflect.get(body, 'createdAt') === null ? { ...registration, createdAt: null } : registration;
      };
      const at = await log.catalog.patchItem(board, id, change, keyName(caller));
      await waitFor(service, reply, wait, [at]);
      return { position: encodePositions([at]) };
    },
  );

  app.delete(
    ITEM,
    {
      config: { access: 'key' },
      schema: {
        tags,
        summary: 'Remove an item. Its votes come back if it is registered again.',
        params: itemParams,
        querystring: waitQuery,
        response: written,
      },
    },
    async ({ caller, params: { board, item: id }, query: { wait } }, reply) => {
      await log.catalog.rules(board);
      const at = await log.catalog.remove(board, id, keyName(caller));
      await waitFor(service, reply, wait, [at]);
      return { position: encodePositions([at]) };
    },
  );
}
