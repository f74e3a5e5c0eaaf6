import { serveAsset } from '../../assets.ts';
import type { App } from '../../routing.ts';

const MODULES = {
  '/plaudit-button.js': new URL('../../../web/button/index.ts', import.meta.url),
  '/client.js': new URL('../../../client/index.ts', import.meta.url),
};

/** Browsers fetch a module from another origin under CORS. These hold nothing private. */
const FOR_ANY_PAGE = { 'access-control-allow-origin': '*', 'cross-origin-resource-policy': 'cross-origin' };

export function buttonRoutes(app: App): void {
  for (const [path, source] of Object.entries(MODULES))
    app.get(path, { config: { access: 'anyone' } }, serveAsset(source, FOR_ANY_PAGE));
}
