import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { findBinary } from './binaries.ts';
import { endpointFor, writePrivately } from './data-folder.ts';
import { REDIS_ARGV0, REDIS_RECIPE } from './redis-binary.ts';
import { PROBE_TIMEOUT_MS, type StoreProcess } from './supervisor.ts';
import { spawnTethered } from './tether.ts';

const SETTINGS = [
  'bind 127.0.0.1',
  'appendonly yes',
  'appendfsync everysec',
  'aof-load-truncated yes',
  'save ""',
  'maxmemory-policy noeviction',
];

export async function redisProcess(dataDir: string, say: (message: string) => void): Promise<StoreProcess> {
  const { path, env } = await findBinary(REDIS_RECIPE, { say });
  const { port, password } = await endpointFor(dataDir, 'redis');
  const dir = join(dataDir, 'redis');
  mkdirSync(dir, { recursive: true, mode: 0o700 });
  // In a file, because other users can read a command line.
  const configFile = join(dir, 'redis.conf');
  writePrivately(configFile, [...SETTINGS, `port ${port}`, `requirepass ${password}`, ''].join('\n'));
  const url = `redis://:${password}@127.0.0.1:${port}`;

  return {
    name: 'Redis',
    url,
    spawn: () => spawnTethered(path, [configFile], { argv0: REDIS_ARGV0, cwd: dir, env }),
    async probe() {
      const client = new Redis(url, { retryStrategy: null, enableReadyCheck: false, commandTimeout: PROBE_TIMEOUT_MS });
      // The command's rejection reports it.
      client.on('error', () => undefined);
      await client.dbsize().finally(() => client.disconnect());
    },
    remedy:
      `Check that the disk has room. If the append-only file is damaged, repair it with \`redis-check-aof --fix\`, ` +
      `or move ${dir} away: every archived vote then comes back from the SQL log.`,
  };
}
