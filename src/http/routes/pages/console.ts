import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { Service } from '../../../app/index.ts';
import { Refusal } from '../../../domain/errors.ts';
import { hasCredentials } from '../../../settings/index.ts';
import { serveAsset } from '../../assets.ts';
import type { Callers } from '../../callers.ts';
import type { App } from '../../routing.ts';

const FOLDER = new URL('../../../web/console/', import.meta.url);
const FILES = {
  'main.js': 'main.ts',
  'theme.css': 'theme.css',
  'uplot.css': pathToFileURL(createRequire(import.meta.url).resolve('uplot/dist/uPlot.min.css')),
  'console.css': 'console.css',
  'icon.svg': 'icon.svg',
};

/** Nothing inline and nothing from elsewhere. Trusted Types make the browser refuse to parse a string as markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const page = { config: { access: 'anyone' }, schema: { hide: true } } as const;

export function consoleRoutes(app: App, { settings }: Service, callers: Callers): void {
  const keyless = !hasCredentials(settings);
  const sendShell = serveAsset(new URL('index.html', FOLDER), {
    'content-security-policy': POLICY,
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-store',
  });

  async function mayEnter(authorization: string | undefined): Promise<boolean> {
    try {
      return keyless || ['admin', 'moderator'].includes((await callers.identify(authorization)).role);
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }

  // A browser cannot send a bearer when it navigates, so the 401 carries the page too. It holds no data, only a form.
  app.get('/console', page, async (request, reply) => {
    if (!(await mayEnter(request.headers.authorization))) {
      reply.code(401).header('www-authenticate', 'Bearer');
      request.headers['if-none-match'] = undefined;
    }
    return sendShell(request, reply);
  });
  // The page's links are relative, so that it works under a proxy's path prefix.
  app.get('/console/', page, (_request, reply) => reply.redirect('../console'));
  for (const [path, file] of Object.entries(FILES))
    app.get(`/console/${path}`, page, serveAsset(new URL(file, FOLDER)));
}
