import type { Stage } from '../support/stage.ts';
import type { System } from '../support/system.ts';
import { listen, processesOf, setting } from './shared.ts';

const start = processesOf(import.meta.url, {
  api() {
    const body = Buffer.from(setting('BODY'));
    const headers = JSON.parse(setting('HEADERS'));
    return listen((app) =>
      app.get('/v1/boards/:board/ranking', (_request, reply) => void reply.headers(headers).send(body)),
    );
  },
});

/** Answers with a copy of `response`, from memory. */
export async function startSameBytes(stage: Stage, response: Response): Promise<System> {
  const headers = [...response.headers].filter(([name]) => !/^(date|connection|keep-alive|content-length)$/.test(name));
  const env = { BODY: await response.text(), HEADERS: JSON.stringify(Object.fromEntries(headers)) };
  const { pid, url } = await start(stage, 'api', env);
  return { name: 'Fastify returning the same bytes', url, pids: { API: [pid] } };
}
