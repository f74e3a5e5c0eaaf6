import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { findBinary } from '../../src/stores/embedded/binaries.ts';
import { REDIS_RECIPE } from '../../src/stores/embedded/redis-binary.ts';
import { tempDir } from '../support/servers/index.ts';

afterEach(() => vi.unstubAllEnvs());

function folderWith(name: string, script: string, folder = tempDir('bin')) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return folder;
}

const redisOf = (version: string, folder?: string) =>
  folderWith('redis-server', `echo Redis server v=${version}`, folder);
const search = (folders: string[]) => ({ folders, cacheDir: tempDir('cache'), say() {} });

test('a Redis older than 7.0 is passed over for a newer one', async () => {
  const newer = redisOf('7.0.15');
  const { path } = await findBinary(REDIS_RECIPE, search([redisOf('6.2.14'), newer]));
  expect(path).toBe(join(newer, 'redis-server'));
});

test('the newest of several version folders is taken', async () => {
  const root = tempDir('versions');
  for (const major of ['9', '10']) redisOf(`${major}.0.0`, join(root, major, 'bin'));
  const { path } = await findBinary(REDIS_RECIPE, search([join(root, '*', 'bin')]));
  expect(path).toBe(join(root, '10', 'bin', 'redis-server'));
});

test('when the package manager fails, the error gives the causes and the command to run', async () => {
  vi.stubEnv('PATH', folderWith('apt-get', 'echo no network >&2; exit 100'));
  await expect(findBinary(REDIS_RECIPE, search([redisOf('6.2.14')]))).rejects.toThrow(
    /is Redis 6\.2\.14.*no network.*Install it with: (sudo )?apt-get install -y redis-tools$/s,
  );
});
