import { setMaxListeners } from 'node:events';
import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { eventType, Feed, FeedPages, MAX_FEED_EVENTS, MAX_FEED_WAIT_SECONDS } from '../../../delivery/index.ts';
import { boardName } from '../../../domain/ids.ts';
import type { App } from '../../routing.ts';
import { repeatable, wholeNumber } from '../../schemas.ts';

const DEFAULT_EVENTS = 100;
const MAX_FILTER_VALUES = 100;

function anyOf(value: z.ZodType<string, string>): z.ZodOptional<z.ZodType<string[], string | string[]>> {
  return repeatable
    .transform((given) => [given].flat().flatMap((text) => text.split(',')))
    .pipe(z.array(value).max(MAX_FILTER_VALUES, `may be given up to ${MAX_FILTER_VALUES} times`))
    .optional();
}

const query = z.object({
  cursor: z
    .string({ error: 'must be given once' })
    .optional()
    .describe('The `next` of an earlier answer, or `now` for the end. Without it: the beginning.'),
  board: anyOf(boardName).describe('Only the events of this board. Repeatable.'),
  type: anyOf(eventType).describe('Only events of this type. Repeatable.'),
  limit: wholeNumber(1, MAX_FEED_EVENTS).default(DEFAULT_EVENTS),
  waitSeconds: wholeNumber(0, MAX_FEED_WAIT_SECONDS).default(0).describe('How long to wait for a first event.'),
});

const event = z
  .object({
    type: z.string(),
    v: z.number(),
    partition: z.number(),
    seq: z.number(),
    epoch: z.number(),
    recordedAt: z.number().describe('Unix milliseconds, like all times in an event.'),
    board: z.string().optional(),
    item: z.string().optional(),
    voter: z.string().optional(),
  })
  .describe('Each type has further fields: see docs/formats.md.');

const answer = z.object({
  events: z.array(event),
  next: z.string().describe('The `cursor` to go on from. It moves even when no event matched.'),
  more: z.boolean().describe('Whether the archive already holds events beyond `next`.'),
  compacted: z
    .literal(true)
    .optional()
    .describe('Compaction had passed the cursor: history here may be replaced by its net effect.'),
});

export function eventRoutes(app: App, { log }: Service): void {
  const feed = new Feed(log);
  const pages = new FeedPages(feed);
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  feed.listen(closing.signal);
  app.addHook('preClose', async () => closing.abort());

  app.get(
    '/v1/events',
    {
      config: { access: 'key' },
      schema: {
        tags: ['events'],
        summary: 'The archived events, from a cursor on',
        description: "A reader that keeps its cursor gets each event once, and each voter's in order.",
        querystring: query,
        response: { 200: answer },
      },
    },
    async ({ query: { board, type, ...rest } }, reply) => {
      const ended = new AbortController();
      const end = (): void => ended.abort();
      if (closing.signal.aborted) end();
      closing.signal.addEventListener('abort', end);
      reply.raw.once('close', end);
      try {
        return await pages.read({ ...rest, boards: board, types: type }, ended.signal);
      } finally {
        closing.signal.removeEventListener('abort', end);
        reply.raw.off('close', end);
      }
    },
  );
}
