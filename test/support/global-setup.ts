import { execFileSync } from 'node:child_process';
import type { TestProject } from 'vitest/node';
import { certificate } from './servers/certificate.ts';
import { CITUS_BIN, startCitus, startMariadb, startPostgres, startRedis, type TestServer } from './servers/index.ts';
import { INSTALL_COMMAND, isInstalled, RELEASE_NAMES } from './servers/releases.ts';

declare module 'vitest' {
  export interface ProvidedContext {
    redisUrl: string;
    redisDatabases: number;
    mysqlUrl: string;
    postgresUrl: string;
    citusUrl: string;
  }
}

const REDIS_DATABASES = 128;
/** For the tests that put nothing between Plaudit and a shared store. */
const SECURITY = process.env.PLAUDIT_TEST_TLS ? { password: 'p@ss/w:rd#1', tls: true } : {};

const SHARED_STORES = [
  {
    key: 'redisUrl',
    variable: 'PLAUDIT_TEST_REDIS_URL',
    start: () => startRedis({ ...SECURITY, args: ['--databases', String(REDIS_DATABASES)] }),
  },
  { key: 'mysqlUrl', variable: 'PLAUDIT_TEST_MYSQL_URL', start: () => startMariadb({ ...SECURITY, fast: true }) },
  {
    key: 'postgresUrl',
    variable: 'PLAUDIT_TEST_POSTGRES_URL',
    start: () => startPostgres({ ...SECURITY, fast: true }),
  },
] as const;
const CITUS = { key: 'citusUrl', variable: 'PLAUDIT_TEST_CITUS_URL', start: () => startCitus({ fast: true }) } as const;

/** Builds the command, and gives all test files one Redis, one MySQL and one PostgreSQL. A store that cannot be had fails the run. */
export default async function setup(project: TestProject) {
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
  const missing = RELEASE_NAMES.filter((release) => !isInstalled(release));
  if (missing.length > 0) {
    console.warn(`SKIPPED: the tests on ${missing.join(', ')}. With micromamba, install them by: ${INSTALL_COMMAND}`);
  }
  const hasCitus = Boolean(process.env[CITUS.variable] || CITUS_BIN);
  if (!CITUS_BIN) {
    const skipped = hasCitus ? 'that kill or add Citus nodes' : 'on Citus';
    console.warn(`SKIPPED: the tests ${skipped}. docs/citus.md says which variables run them.`);
  }
  // The test processes start later, and so trust the shared Redis.
  if (SECURITY.tls) process.env.NODE_EXTRA_CA_CERTS = (await certificate()).certFile;
  project.provide('redisDatabases', process.env.PLAUDIT_TEST_REDIS_URL ? 1 : REDIS_DATABASES);
  const started: TestServer[] = [];
  const teardown = async () => {
    await Promise.all(started.map((server) => server.stop()));
  };
  const results = await Promise.allSettled(
    [...SHARED_STORES, ...(hasCitus ? [CITUS] : [])].map(async ({ key, variable, start }) => {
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
