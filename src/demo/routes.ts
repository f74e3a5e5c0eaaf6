import { serveAsset } from '../http/assets.ts';
import type { App } from '../http/routing.ts';

const FOLDER = new URL('../web/demo/', import.meta.url);
const FILES = { '/demo': 'index.html', '/demo/main.js': 'main.ts', '/demo/demo.css': 'demo.css' };
const POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** Only `plaudit demo` adds these. */
export function demoRoutes(app: App): void {
  for (const [path, file] of Object.entries(FILES)) {
    const send = serveAsset(new URL(file, FOLDER), { 'content-security-policy': POLICY });
    app.get(path, { config: { access: 'anyone' }, schema: { hide: true } }, send);
  }
}
