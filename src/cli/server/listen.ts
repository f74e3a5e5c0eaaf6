import { once } from 'node:events';
import type { Service } from '../../app/index.ts';
import { messageOf, OperatorError } from '../../domain/errors.ts';
import type { App } from '../../http/routing.ts';

/** Longer than any wait that a request can be in. */
const DRAIN_MS = 7000;
const CLOSE_IDLE_EVERY_MS = 50;
const LISTEN_BACKLOG = 4096;

/** Serves the API until `stop` aborts, then answers the requests under way. */
export async function serveUntil(
  service: Service,
  stop: AbortSignal,
  onListening: (url: string) => void,
  extend?: (app: App) => void,
): Promise<void> {
  const { HOST: host, PORT: port } = service.settings;
  // Loaded here, so that a worker's process does not carry the HTTP stack.
  const app = await (await import('../../http/app.ts')).buildApp(service);
  extend?.(app);
  await app.ready();
  const url = await app.listen({ host, port, backlog: LISTEN_BACKLOG }).catch((cause) => {
    throw new OperatorError(
      `Cannot listen on ${host}:${port} (${messageOf(cause)}). Choose a free address with --host and --port, or HOST and PORT.`,
      { cause },
    );
  });
  service.stores.logger.info({ url }, 'API listening');
  onListening(url);
  if (!stop.aborted) await once(stop, 'abort');
  const idle = setInterval(() => app.server.closeIdleConnections(), CLOSE_IDLE_EVERY_MS);
  const cutOff = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
  await app.close();
  clearInterval(idle);
  clearTimeout(cutOff);
}
