import { execFileSync } from 'node:child_process';
import type { TestProject } from 'vitest/node';
import { startMariadb, startPostgres, startRedis, type TestServer } from './servers/index.ts';

declare module 'vitest' {
  export interface ProvidedContext {
    redisUrl: string;
    redisDatabases: number;
    mysqlUrl: string;
    postgresUrl: string;
  }
}

const REDIS_DATABASES = 128;

const SHARED_STORES = [
  {
    key: 'redisUrl',
    variable: 'PLAUDIT_TEST_REDIS_URL',
    start: () => startRedis({ args: ['--databases', String(REDIS_DATABASES)] }),
  },
  { key: 'mysqlUrl', variable: 'PLAUDIT_TEST_MYSQL_URL', start: () => startMariadb({ fast: true }) },
  { key: 'postgresUrl', variable: 'PLAUDIT_TEST_POSTGRES_URL', start: () => startPostgres({ fast: true }) },
] as const;

/** Builds the command, and gives all test files one Redis, one MariaDB and one PostgreSQL. A store that cannot be had fails the run. */
export default async function setup(project: TestProject) {
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
  project.provide('redisDatabases', process.env.PLAUDIT_TEST_REDIS_URL ? 1 : REDIS_DATABASES);
  const started: TestServer[] = [];
  const teardown = async () => {
    await Promise.all(started.map((server) => server.stop()));
  };
  const results = await Promise.allSettled(
    SHARED_STORES.map(async ({ key, variable, start }) => {
      const given = process.env[variable];
      if (given) return project.provide(key, given);
      const server = await start();
      started.push(server);
      project.provide(key, server.url);
    }),
  );
  const failures = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
  if (failures.length === 0) return teardown;
  await teardown();
  throw new Error(failures.map((failure) => failure.message).join('\n\n'), { cause: failures[0] });
}
