import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { freePort } from '../../../src/stores/embedded/free-port.ts';
import { isRoot } from '../../../src/stores/embedded/package-managers.ts';
import { run } from '../../../src/stores/embedded/run.ts';
import { spawnTethered } from '../../../src/stores/embedded/tether.ts';
import { beside, binary } from './binaries.ts';
import { launch, START_TIMEOUT_MS, type TestServer } from './server.ts';
import { tempDir } from './temp-dir.ts';

const WITHOUT_FSYNC = ['--innodb-flush-log-at-trx-commit=0', '--innodb-doublewrite=0', '--debug-no-sync'];

/** MariaDB with its default character set and collation, and an empty database `plaudit`. */
export async function startMariadb({
  args = [],
  fast = false,
}: {
  args?: string[];
  fast?: boolean;
} = {}): Promise<TestServer> {
  const mariadbd = await binary('mariadb');
  const { path, env } = mariadbd;
  const port = await freePort();
  const dir = tempDir('mariadb');
  // The install script cannot take a path with a space, which a home folder may have.
  const baseDir = join(dir, 'base');
  symlinkSync(beside(mariadbd, '.'), baseDir);
  const common = [
    '--no-defaults',
    `--basedir=${baseDir}`,
    `--datadir=${join(dir, 'data')}`,
    // A starting server deletes the temporary tables that it finds, other servers' too.
    `--tmpdir=${dir}`,
    '--innodb-log-file-size=32M',
    '--skip-name-resolve',
  ];
  const user = isRoot() ? ['--user=root'] : [];
  const install = [
    ...common,
    ...WITHOUT_FSYNC,
    '--auth-root-authentication-method=normal',
    '--skip-test-db',
    '--force',
  ];
  await run(join(baseDir, 'bin/mariadb-install-db'), install, { env, timeoutMs: START_TIMEOUT_MS });

  const listen = [
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    `--socket=${join(dir, 'socket')}`,
    '--max-connections=500',
  ];
  const serve = [...common, ...user, ...listen, ...(fast ? WITHOUT_FSYNC : []), ...args];
  return launch({
    url: `mysql://root@127.0.0.1:${port}/plaudit`,
    port,
    dir,
    spawn: () => spawnTethered(path, serve, { env, stopSignal: 'SIGKILL' }),
    async probe() {
      const connection = await createConnection({ host: '127.0.0.1', port, user: 'root' });
      await connection.query('CREATE DATABASE IF NOT EXISTS plaudit').finally(() => connection.end());
    },
    shutdownSignal: 'SIGTERM',
  });
}
