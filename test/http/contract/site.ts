import type { TestContext } from 'vitest';
import { type Options, type Plaudit, startPlaudit } from '../../support/plaudit.ts';

/** One way to deploy Plaudit, with two API instances and a worker running on it. */
export interface Site {
  a: Plaudit;
  b: Plaudit;
  /** The variables for another installation on the same servers. */
  newInstallation(): Record<string, string>;
}

/** An instance that ends with the test. Concurrent tests have to say which test that is. */
export async function startFor({ onTestFinished }: TestContext, env: Record<string, string>, options: Options) {
  const api = await startPlaudit(env, { ...options, shared: true });
  onTestFinished(api.stop);
  return api;
}

/** One more API instance on the site, whose clock the test sets. */
export async function startWithClock(context: TestContext, site: Site, time: string) {
  let now = Date.parse(time);
  const api = await startFor(context, site.a.env, { worker: false, clock: () => now });
  const setClock = (to: string) => {
    now = Date.parse(to);
  };
  return { api, setClock };
}
