import { serveAsset } from '../../assets.ts';
import type { App } from '../../routing.ts';

/** Its links are relative, so that it works under a proxy's path prefix. */
const PAGE = new URL('../../../web/home/index.html', import.meta.url);
const POLICY = "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'";

export function homeRoutes(app: App): void {
  app.get('/', { config: { access: 'anyone' } }, serveAsset(PAGE, { 'content-security-policy': POLICY }));
  app.get('/home.css', { config: { access: 'anyone' } }, serveAsset(new URL('home.css', PAGE)));
}
