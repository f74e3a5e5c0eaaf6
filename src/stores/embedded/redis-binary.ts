import { spawnSync } from 'node:child_process';
import type { Recipe } from './binaries.ts';

const OLDEST_MAJOR_VERSION = 7;
const VERSION_TIMEOUT_MS = 10_000;

/** Debian's `redis-tools` holds the whole server as `redis-check-rdb`; the name it is called by picks its role. */
export const REDIS_ARGV0 = 'redis-server';

export const REDIS_RECIPE: Recipe = {
  name: 'redis-server',
  executables: ['redis-server', 'redis-check-rdb', 'valkey-server'],
  packages: { apt: ['redis-tools'], dnf: ['redis'], apk: ['redis'], brew: ['redis'] },
  async check({ path, env }) {
    const options = { argv0: REDIS_ARGV0, env, timeout: VERSION_TIMEOUT_MS };
    const { stdout, stderr, error } = spawnSync(path, ['--version'], options);
    const [, version, major] = / v=((\d+)\.[\d.]+)/.exec(String(stdout)) ?? [];
    if (!version) throw new Error(`${path} does not run: ${error?.message ?? String(stderr).trim()}`);
    if (Number(major) < OLDEST_MAJOR_VERSION) {
      throw new Error(`${path} is Redis ${version}, and Plaudit needs ${OLDEST_MAJOR_VERSION}.0 or later.`);
    }
  },
};
