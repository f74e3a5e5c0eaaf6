import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, release, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { createConnection, type RowDataPacket } from 'mysql2/promise';
import { findWrk, startRedis, type TestServer } from '../../test/support/servers/index.ts';
import type { Options } from '../options.ts';
import { ROOT } from './processes.ts';
import { info } from './redis-stats.ts';
import { MARIADB_ARGS, REDIS_ARGS } from './stage.ts';

function versionOf(folder: string): string {
  return JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8')).version;
}

export async function describeMachine(
  database: TestServer,
  { runs, seconds, smoke, profile }: Options,
): Promise<string> {
  const redis = await startRedis();
  const { redis_version } = await info(redis, 'server').finally(() => redis.stop());
  const sql = await createConnection(database.url);
  const [[mariadb]] = await sql.query<RowDataPacket[]>('SELECT VERSION() AS version').finally(() => sql.end());
  const { path, env } = await findWrk();
  const wrk = /^wrk \S+/.exec(spawnSync(path, ['--version'], { env, encoding: 'utf8' }).stdout)?.[0];
  const libraries = ['fastify', 'ioredis', 'mysql2', 'bullmq'].map(
    (name) => `${name} ${versionOf(`node_modules/${name}`)}`,
  );
  return [
    `Command: \`${['npm run bench --', ...process.argv.slice(2)].join(' ').replace(/ --$/, '')}\``,
    `Hardware: ${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, ${type()} ${release()}, shared by the load, the servers and the stores. Load average at the start: ${loadavg()[0]?.toFixed(2)}`,
    `Plaudit ${versionOf('.')}, Node ${process.versions.node}, ${wrk}, ${libraries.join(', ')}`,
    `Redis ${redis_version}: \`${REDIS_ARGS.join(' ')}\``,
    `MariaDB ${mariadb?.version}: \`${MARIADB_ARGS.join(' ')}\``,
    `Figures are medians, with the range in brackets. Runs of each side, in turns after a warm-up: ${runs}, of ${seconds} s`,
    ...(smoke ? ['**A smoke run: the figures mean nothing**'] : []),
    ...(profile ? ['**Profiling slows Plaudit, and not the baselines**'] : []),
  ]
    .map((line) => `- ${line}.`)
    .join('\n');
}
