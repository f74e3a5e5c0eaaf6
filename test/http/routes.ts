import { buildApp } from '../../src/http/app.ts';
import type { Plaudit } from '../support/plaudit.ts';

/** Every route that the product registers, those of plugins included. */
export async function registeredRoutes({ service }: Plaudit) {
  const routes: { method: string; url: string }[] = [];
  const app = await buildApp(service, (observed) =>
    observed.addHook('onRoute', ({ method, url }) => {
      for (const one of [method].flat()) routes.push({ method: one, url });
    }),
  );
  await app.ready();
  await app.close();
  return routes;
}

/** Fills in a route's parameters. */
export function pathOf(url: string, values: Record<string, string>) {
  return url.replace(/:(\w+)|\*/g, (_, name) => values[name] ?? 'x');
}
