import { randomBytes } from 'node:crypto';
import { connectSql, createLogger, openService, type Service } from '../app/index.ts';
import type { ProjectionDefinition } from '../projector/definition.ts';
import { redisSettings, type Settings } from '../settings/index.ts';
import { RedisStore } from '../stores/redis/store.ts';
import { Layout } from '../stores/sql/citus/layout.ts';

/** Opens an empty installation. Its prefix is random, so it can share stores with anything, and be deleted whole. */
export async function openInstallation(
  given: Settings,
  projections: readonly ProjectionDefinition[],
): Promise<Service> {
  const settings = { ...given, PLAUDIT_PREFIX: `test_${randomBytes(5).toString('hex')}` };
  return openService(settings, { logger: createLogger(settings.PLAUDIT_LOG_LEVEL), projections });
}

export async function discardInstallation(service: Service): Promise<void> {
  await service.close();
  await Promise.all([deleteKeys(service.settings), dropTables(service.settings)]);
}

async function deleteKeys(settings: Settings): Promise<void> {
  const redis = new RedisStore(redisSettings(settings));
  await redis
    .onEachPrimary('main', async (connection) => {
      for await (const keys of connection.scan(`${settings.PLAUDIT_PREFIX}:*`))
        await Promise.all(keys.map((key) => connection.call('unlink', key)));
    })
    .finally(() => redis.close());
}

async function dropTables(settings: Settings): Promise<void> {
  const sql = await connectSql(settings, 'DATABASE_URL', () => undefined);
  try {
    const schema = sql.dialect.name === 'mysql' ? 'DATABASE()' : 'current_schema()';
    const found = await sql.query<{ name: string; type: string }>(
      `SELECT table_name AS name, table_type AS type FROM information_schema.tables
       WHERE table_schema = ${schema} AND table_name LIKE ?`,
      [`${settings.PLAUDIT_PREFIX}%`],
    );
    for (const kind of ['VIEW', 'TABLE']) {
      const names = found.filter(({ type }) => type.endsWith(kind)).map(({ name }) => name);
      if (names.length > 0) await sql.query(`DROP ${kind} ${names.join(', ')}`);
    }
    if (sql.distributed) await sql.query(`DROP FUNCTION ${new Layout(settings.PLAUDIT_PREFIX).prepared}`);
  } finally {
    await sql.close();
  }
}
