import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { startProxy } from '../support/proxy.ts';
import { startRedis } from '../support/servers/index.ts';
import { until } from '../support/until.ts';
import { ADMIN_KEY, API_KEY, CREDENTIALS, JWT_SECRET, tokenFor } from './support.ts';

const REDIS_PASSWORD = 'redis-password-0123456789';
const SQL_PASSWORD = 'sql-password-0123456789';

test('no secret reaches a log, an error or a status page, with the stores up or down', async () => {
  const redis = await startRedis({ password: REDIS_PASSWORD });
  onTestFinished(() => redis.stop());
  const env = installation('postgres', {
    ...CREDENTIALS,
    REDIS_URL: `redis://:${REDIS_PASSWORD}@127.0.0.1:${redis.port}`,
  });
  const proxy = await startProxy(env.DATABASE_URL);
  onTestFinished(proxy.stop);
  // A server that trusts loopback ignores the password.
  const database = new URL(proxy.url);
  database.password ||= SQL_PASSWORD;
  const api = await startPlaudit({ ...env, DATABASE_URL: database.href });
  const board = await api.createBoard();

  const tokens = [ADMIN_KEY, API_KEY, 'a-mistyped-key', await tokenFor('u1'), await tokenFor('u1', { exp: 1 })];
  const paths = ['/v1/status', '/metrics', '/console', '/readyz', '/openapi.json', `${board.itemPath('a')}/votes`];
  const requests = [['PUT', board.votePath('a', 'u1')], ...paths.map((path) => ['GET', path])];
  const seen = [];
  async function askEverything() {
    const ask = (token: string) => requests.map(([method, path]) => api.request(method, path, undefined, { token }));
    for (const { status, headers, body } of await Promise.all(tokens.flatMap(ask)))
      seen.push({ status, headers: [...headers], body });
  }

  await askEverything();
  proxy.refuse();
  await askEverything();
  // A refused login is the error that carries the password, as its command's argument.
  const operator = new Redis({ host: '127.0.0.1', port: redis.port, password: REDIS_PASSWORD });
  await operator.config('SET', 'requirepass', 'changed');
  await operator.call('CLIENT', 'KILL', 'SKIPME', 'yes');
  operator.disconnect();
  await askEverything();
  await until(() => api.logs.some(({ err }) => err));

  expect([...new Set(seen.map(({ status }) => status))].sort()).toEqual([200, 401, 403, 503]);
  const everything = JSON.stringify([seen, api.logs]);
  const secrets = [...tokens, JWT_SECRET, REDIS_PASSWORD, database.password];
  expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
});
