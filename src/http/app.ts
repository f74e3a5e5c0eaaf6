import cors from '@fastify/cors';
import Fastify, { type FastifyError, type FastifyRequest } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Service } from '../app/index.ts';
import { Refusal } from '../domain/errors.ts';
import { guardRoutes } from './access.ts';
import { Callers } from './callers.ts';
import { Guests } from './guests.ts';
import { parseBody, validatorCompiler } from './input.ts';
import { REQUEST_TIMEOUT_MS, refuseConnection, sendProblem } from './problems.ts';
import { checkQuery, IGNORED_HEADER } from './query.ts';
import { actionRoutes } from './routes/moderation/actions.ts';
import { moderationRoutes } from './routes/moderation/moderation.ts';
import { peopleRoutes } from './routes/moderation/people.ts';
import { recountRoutes } from './routes/moderation/recounts.ts';
import { jobRoutes } from './routes/operations/jobs.ts';
import { metricRoutes } from './routes/operations/metrics.ts';
import { operationRoutes } from './routes/operations/operations.ts';
import { webhookRoutes } from './routes/operations/webhooks.ts';
import { buttonRoutes } from './routes/pages/button.ts';
import { consoleRoutes } from './routes/pages/console.ts';
import { homeRoutes } from './routes/pages/home.ts';
import { addReference } from './routes/pages/reference.ts';
import { eventRoutes } from './routes/reads/events.ts';
import { itemRoutes } from './routes/reads/items.ts';
import { listRoutes } from './routes/reads/lists.ts';
import { liveRoutes } from './routes/reads/live.ts';
import { ownerRoutes } from './routes/reads/owners.ts';
import { periodRoutes } from './routes/reads/periods.ts';
import { rankingRoutes } from './routes/reads/rankings.ts';
import { voterRoutes } from './routes/reads/voters.ts';
import { boardRoutes } from './routes/writes/boards.ts';
import { guestRoutes } from './routes/writes/guests.ts';
import { registrationRoutes } from './routes/writes/registrations.ts';
import { voteRoutes } from './routes/writes/votes.ts';
import type { App } from './routing.ts';

const MAX_BODY_BYTES = 256 * 1024;
/** Node's ceiling on the request line and headers. An id that is too long then gets its own message, not a 404. */
const MAX_PARAMETER_CHARACTERS = 16 * 1024;
const CORS_MAX_AGE_SECONDS = 7200;

const ROUTES = [
  voteRoutes,
  itemRoutes,
  registrationRoutes,
  rankingRoutes,
  periodRoutes,
  listRoutes,
  liveRoutes,
  boardRoutes,
  voterRoutes,
  ownerRoutes,
  peopleRoutes,
  moderationRoutes,
  jobRoutes,
  recountRoutes,
  actionRoutes,
  eventRoutes,
  webhookRoutes,
  operationRoutes,
  metricRoutes,
  consoleRoutes,
  buttonRoutes,
  homeRoutes,
  guestRoutes,
];

/** Builds the HTTP API without listening. `observe` sees the app before any route is added. */
export async function buildApp(service: Service, observe?: (app: App) => void): Promise<App> {
  const { settings, stores } = service;
  const app = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    routerOptions: { maxParamLength: MAX_PARAMETER_CHARACTERS },
    requestTimeout: REQUEST_TIMEOUT_MS,
    http: { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 },
    trustProxy: settings.PLAUDIT_TRUSTED_PROXIES.length > 0 && settings.PLAUDIT_TRUSTED_PROXIES,
    return503OnClosing: false,
    frameworkErrors: (error, _request, reply) => sendProblem(reply, error, stores.logger),
    clientErrorHandler: refuseConnection,
  }).withTypeProvider<ZodTypeProvider>();
  observe?.(app);

  app.setValidatorCompiler(validatorCompiler);
  // Answers are typed by their schemas at compile time. Parsing each again would only cost time.
  app.setSerializerCompiler(() => (data) => JSON.stringify(data));
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, async (request: FastifyRequest, bytes: Buffer) =>
    parseBody(request.headers['content-type'], bytes),
  );
  app.setErrorHandler((error: FastifyError, _request, reply) => sendProblem(reply, error, stores.logger));
  app.setNotFoundHandler(({ method }) => {
    throw new Refusal('not_found', `No route takes ${method} on this path. /docs lists the routes.`);
  });

  if (settings.PLAUDIT_CORS_ORIGINS.length > 0) {
    await app.register(cors, {
      origin: settings.PLAUDIT_CORS_ORIGINS.includes('*') ? '*' : settings.PLAUDIT_CORS_ORIGINS,
      methods: ['GET', 'HEAD', 'PUT', 'PATCH', 'POST', 'DELETE'],
      allowedHeaders: ['authorization', 'content-type', 'idempotency-key', 'if-none-match'],
      exposedHeaders: ['retry-after', 'etag', IGNORED_HEADER],
      maxAge: CORS_MAX_AGE_SECONDS,
      strictPreflight: false,
    });
  }
  const callers = new Callers(settings, stores.clock, new Guests(stores));
  guardRoutes(app, service, callers);
  app.addHook('preValidation', (request, reply, done) => {
    checkQuery(request, reply);
    // A route that may be cached says so itself.
    if (request.method === 'GET') reply.header('cache-control', 'private, no-store');
    done();
  });
  await addReference(app, service);
  for (const addRoutes of ROUTES) addRoutes(app, service, callers);
  return app;
}
