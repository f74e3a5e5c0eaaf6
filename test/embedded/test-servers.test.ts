import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../support/proxy.ts';
import { startRedis } from '../support/servers/index.ts';
import { until } from '../support/until.ts';
import { living } from './support.ts';

test('a test server and its folder go when the process that started it is killed', async () => {
  const servers = new URL('../support/servers/index.ts', import.meta.url).href;
  const script = `import(${JSON.stringify(servers)}).then(async (s) => console.log(JSON.stringify(await s.startRedis())))`;
  const starter = spawn(process.execPath, ['--import', 'tsx', '-e', script], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void starter.kill('SIGKILL'));
  const { pid, dir } = JSON.parse((await once(starter.stdout, 'data'))[0]);
  expect([await living([pid]), existsSync(dir)]).toEqual([[pid], true]);
  starter.kill('SIGKILL');
  await until(async () => (await living([pid])).length === 0 && !existsSync(dir));
});

async function throughProxy() {
  const redis = await startRedis();
  const proxy = await startProxy(redis.url);
  onTestFinished(async () => void (await Promise.all([proxy.stop(), redis.stop()])));
  const client = new Redis(proxy.url, { retryStrategy: null }).on('error', () => {});
  await client.ping();
  return { redis, proxy, client };
}

test.each(['before-reply', 'mid-reply'] as const)('a cut %s loses the answer but not the work', async (at) => {
  const { redis, proxy, client } = await throughProxy();
  const cut = proxy.cutNext(at, 'counter');
  expect(await client.ping()).toBe('PONG');
  await expect(client.incr('counter')).rejects.toThrow('closed');
  await cut;
  expect(await redis.call('GET', 'counter')).toBe('1');
});

test('a held request arrives on release, even after its client has left', async () => {
  const { redis, proxy, client } = await throughProxy();
  proxy.hold('requests');
  client.incr('counter').catch(() => {});
  await until(() => proxy.heldBytes() > 0);
  client.stream.destroy();
  expect(await redis.call('GET', 'counter')).toBeNull();
  proxy.release();
  expect(await until(() => redis.call('GET', 'counter'))).toBe('1');
  await until(() => proxy.connections() === 0);
});

test('black-holed replies never arrive, and healing cuts the connection that lost them', async () => {
  const { redis, proxy, client } = await throughProxy();
  proxy.blackHole('replies');
  const outcome = client.incr('counter').catch((error) => error.message);
  await until(() => redis.call('GET', 'counter'));
  proxy.heal();
  expect(await outcome).toMatch('closed');
});
