import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { hookDefinition, hookStatus, MAX_OLD_SECRET_SECONDS, Webhooks } from '../../../delivery/index.ts';
import { boardName } from '../../../domain/ids.ts';
import { instant } from '../../../domain/time.ts';
import type { App } from '../../routing.ts';

const HOOK = '/v1/webhooks/:name';
const DEFAULT_OLD_SECRET_SECONDS = 24 * 3600;

const tags = ['events'];
const config = { access: 'admin' } as const;
const params = z.object({ name: boardName });

const hook = hookStatus.extend({
  url: z.string(),
  types: z.array(z.string()),
  boards: z.array(z.string()).optional(),
  cursor: z.string().describe('All before it has been delivered. It is a cursor of the feed too.'),
});
const secret = z.string().describe('Signs the deliveries. It is shown only this once.');

/** What a GET adds may come back in a PUT, and is ignored. */
const readOnly = Object.fromEntries(
  Object.keys(hook.shape)
    .filter((field) => !(field in hookDefinition.shape))
    .map((field) => [field, z.unknown().optional().meta({ readOnly: true })]),
);
const putBody = z.strictObject({ ...readOnly, ...hookDefinition.shape });

const rewindBody = z
  .strictObject({
    to: instant.optional().describe('Go on with the events recorded from this time on.'),
    cursor: z.string().optional().describe('Go on from this cursor of the feed. `now` gives the backlog up.'),
  })
  .refine(({ to, cursor }) => (to === undefined) !== (cursor === undefined), 'must have either `to` or `cursor`');

const keepAdvice = `must be a whole number from 0 to ${MAX_OLD_SECRET_SECONDS}`;
const rotateBody = z
  .strictObject({
    keepOldSeconds: z
      .int(keepAdvice)
      .min(0, keepAdvice)
      .max(MAX_OLD_SECRET_SECONDS, keepAdvice)
      .optional()
      .describe('How long the earlier secrets sign too. By default a day.'),
  })
  .nullish();

const tested = z.object({
  delivered: z.boolean(),
  status: z.number().optional().describe("That of the receiver's answer."),
  error: z.string().optional(),
});

export function webhookRoutes(app: App, { log }: Service): void {
  const hooks = new Webhooks(log);
  const about = <Answer extends z.ZodType>(summary: string, answer: Answer) => ({
    tags,
    summary,
    params,
    response: { 200: answer },
  });

  app.get(
    '/v1/webhooks',
    { config, schema: { tags, summary: 'All webhooks', response: { 200: z.object({ webhooks: z.array(hook) }) } } },
    async () => ({ webhooks: await hooks.list() }),
  );

  app.put(
    HOOK,
    {
      config,
      schema: {
        ...about('Create or change a webhook', hook.extend({ secret: secret.optional() })),
        description: 'A new hook gets what happens from now on, and the answer has its `secret`.',
        body: putBody,
      },
    },
    ({ params: { name }, body: { url, types, boards, state } }) => hooks.put(name, { url, types, boards, state }),
  );

  app.get(HOOK, { config, schema: about('A webhook, with its lag and last error', hook) }, ({ params: { name } }) =>
    hooks.get(name),
  );

  app.delete(
    HOOK,
    {
      config,
      schema: about('Delete a webhook', z.object({ deleted: z.boolean().describe('False if there was none.') })),
    },
    async ({ params: { name } }) => ({ deleted: await hooks.remove(name) }),
  );

  app.post(`${HOOK}/pause`, { config, schema: about('Hold deliveries back', hook) }, ({ params: { name } }) =>
    hooks.setState(name, 'paused'),
  );

  app.post(`${HOOK}/resume`, { config, schema: about('Go on delivering, at once', hook) }, ({ params: { name } }) =>
    hooks.setState(name, 'active'),
  );

  app.post(`${HOOK}/test`, { config, schema: about('Send a test message', tested) }, async ({ params: { name } }) => {
    const { status, error } = await hooks.test(name);
    return { delivered: error === undefined, status, error };
  });

  app.post(
    `${HOOK}/rewind`,
    { config, schema: { ...about('Deliver from another place in the log', hook), body: rewindBody } },
    ({ params: { name }, body: { to = 0, cursor } }) =>
      hooks.rewind(name, cursor === undefined ? { time: to } : { cursor }),
  );

  app.post(
    `${HOOK}/rotate`,
    { config, schema: { ...about('Make a new secret', hook.extend({ secret })), body: rotateBody } },
    ({ params: { name }, body }) => hooks.rotate(name, body?.keepOldSeconds ?? DEFAULT_OLD_SECRET_SECONDS),
  );
}
