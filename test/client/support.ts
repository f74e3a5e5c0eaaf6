import { readFileSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import { installation, startPlaudit } from '../support/plaudit.ts';

export const ADMIN_KEY = 'client-admin-key-0123456789abcdef';
const JWT_SECRET = 'client-jwt-secret-0123456789abcdef0123456789';

export function startServer(more: Record<string, string> = {}) {
  const env = installation('mysql', { PLAUDIT_ADMIN_KEYS: ADMIN_KEY, PLAUDIT_JWT_SECRET: JWT_SECRET, ...more });
  return startPlaudit(env, { shared: true });
}

export function tokenFor(voter: string, expires: string | number = '1h') {
  const token = new SignJWT().setProtectedHeader({ alg: 'HS256' }).setSubject(voter).setExpirationTime(expires);
  return token.sign(Buffer.from(JWT_SECRET));
}

/** A server that stands for something other than Plaudit: a host application, or a proxy that misbehaves. */
export async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A `fetch` that lists its requests. It loses the answers to the first `lose` of them, after the server has acted. */
export function watchedFetch(lose = 0) {
  const requests: { url: URL; method: string; headers: Headers }[] = [];
  const watched = async (url, init) => {
    const count = requests.push({ url: new URL(url), method: init.method, headers: init.headers });
    const response = await fetch(url, init);
    if (count > lose) return response;
    await response.text();
    throw new TypeError('fetch failed');
  };
  return { requests, fetch: watched };
}

export async function all<T>(rows: AsyncIterable<T>) {
  const found: T[] = [];
  for await (const row of rows) found.push(row);
  return found;
}

/** The code blocks of one language in docs/client.md, joined. */
export function examples(language: string) {
  const blocks = readFileSync('docs/client.md', 'utf8').matchAll(/^```(\w+)\n(.*?)^```/gms);
  return [...blocks].flatMap(([, found, code]) => (found === language ? code : [])).join('\n');
}
