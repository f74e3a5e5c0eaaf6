import type { Stage } from '../support/stage.ts';
import type { System } from '../support/system.ts';
import { LIKE, liked, likeSchema, listen, processesOf } from './shared.ts';

const start = processesOf(import.meta.url, {
  api: () => listen((app) => app.put(LIKE, { schema: likeSchema }, async () => liked(true))),
});

/** The ceiling for any Fastify service: it validates a like and forgets it. */
export async function startNoIo(stage: Stage): Promise<System> {
  const { pid, url } = await start(stage, 'api');
  return { name: 'Fastify and zod with no I/O', url, pids: { API: [pid] } };
}
