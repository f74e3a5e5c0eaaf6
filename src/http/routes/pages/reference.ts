import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { RouteOptions } from 'fastify';
import type { Service } from '../../../app/index.ts';
import { serveAsset } from '../../assets.ts';
import type { App } from '../../routing.ts';

declare module 'fastify' {
  interface FastifySchema {
    /** A route is in the API reference when it has a summary. */
    summary?: string;
    description?: string;
    tags?: readonly string[];
  }
}

const options = { config: { access: 'anyone' } } as const;

/** People type the admin key into this page, so it may talk to this server alone. Swagger UI needs inline styles. */
const PAGE_POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'";

/** Comes before the other routes, because it has to see them being added. */
export async function addReference(app: App, _service: Service): Promise<void> {
  const routes: RouteOptions[] = [];
  app.addHook('onRoute', (route) => {
    if (route.schema?.summary && route.method !== 'HEAD') routes.push({ ...route });
  });

  const load = async (): Promise<string> => {
    const { openApiDocument } = await import('../../openapi/document.ts');
    return JSON.stringify(openApiDocument(routes));
  };
  app.get('/openapi.json', options, serveAsset({ name: 'openapi.json', load }));

  const page = new URL('../../../web/reference/index.html', import.meta.url);
  app.get('/docs', options, serveAsset(page, { 'content-security-policy': PAGE_POLICY }));
  app.get('/docs/', options, (_request, reply) => reply.redirect('../docs'));
  app.get('/docs/start.js', options, serveAsset(new URL('../../../web/reference/start.ts', import.meta.url)));
  for (const name of ['swagger-ui-bundle.js', 'swagger-ui.css']) {
    const file = createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`);
    app.get(`/docs/${name}`, options, serveAsset(pathToFileURL(file)));
  }
}
