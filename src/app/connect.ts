import type { Logger } from 'pino';
import { causesOf, OperatorError, Outage } from '../domain/errors.ts';
import type { Clock } from '../domain/time.ts';
import { redisSettings, type Settings } from '../settings/index.ts';
import { Pace } from '../stores/pace.ts';
import { checkRedis } from '../stores/redis/checks.ts';
import { Signals } from '../stores/redis/signals.ts';
import { RedisStore } from '../stores/redis/store.ts';
import { SqlStore } from '../stores/sql/store.ts';
import type { Stores } from '../stores/stores.ts';
import { backoffMs, pause } from '../stores/timing.ts';

const FIRST_RETRY_MS = 200;
const MAX_RETRY_MS = 2000;
const REMIND_EVERY_MS = 30_000;
/** What the drivers say of a server that is not there or still starting, as opposed to one that turns Plaudit away. */
const NOT_UP_YET =
  /\b(ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN|LOADING|CLUSTERDOWN|MASTERDOWN)\b|did not answer|timeout|system is (starting up|shutting down|in recovery|not yet accepting)|shutdown in progress|connection (lost|terminated|is closed)|stream isn't writeable|sentinels are unreachable|knows no slots/i;

/** Runs `open`. With `stop`, does so again until it aborts, for as long as a store is not up. */
export async function whenStoresAreUp<T>(
  logger: Logger,
  stop: AbortSignal | undefined,
  open: () => Promise<T>,
): Promise<T> {
  for (let attempt = 0, remindAt = 0; ; attempt++) {
    try {
      return await open();
    } catch (err) {
      if (!stop || !NOT_UP_YET.test(causesOf(err).at(-1) ?? '')) throw err;
      if (performance.now() >= remindAt) {
        logger.warn({ err }, 'Waiting for a store that is not up yet');
        remindAt = performance.now() + REMIND_EVERY_MS;
      }
      await pause(backoffMs(attempt, FIRST_RETRY_MS, MAX_RETRY_MS), stop);
      stop.throwIfAborted();
    }
  }
}

export async function connectSql(
  settings: Settings,
  variable: 'DATABASE_URL' | 'DATABASE_READ_URL',
  warn: (warning: string) => void,
): Promise<SqlStore> {
  const url = settings[variable];
  if (!url) throw new OperatorError(`No database is configured. Set ${variable}.`);
  const sql = await SqlStore.open(url, { variable, prefix: settings.PLAUDIT_PREFIX });
  try {
    await sql.query('SELECT 1');
  } catch (cause) {
    await sql.close();
    // Such a refusal names its own remedy, and waiting would not change it.
    if (cause instanceof Outage && cause.cause instanceof OperatorError) throw new OperatorError(cause.cause.message);
    throw new OperatorError(
      `Cannot use the database: ${causesOf(cause).at(-1)}. Check ${variable}, and that the database exists and is running.`,
      { cause },
    );
  }
  for (const warning of sql.warnings()) warn(warning);
  return sql;
}

/** Connects to the stores, or fails with the setting to check. */
export async function connectStores(settings: Settings, clock: Clock, logger: Logger): Promise<Stores> {
  const prefix = settings.PLAUDIT_PREFIX;
  const redis = new RedisStore(redisSettings(settings));
  try {
    const warn = (warning: string): void => logger.warn(warning);
    for (const warning of await checkRedis(redis, prefix)) warn(warning);
    const sql = await connectSql(settings, 'DATABASE_URL', warn);
    const replicaSql = settings.DATABASE_READ_URL
      ? await connectSql(settings, 'DATABASE_READ_URL', warn).catch((error) =>
          sql.close().then(() => Promise.reject(error)),
        )
      : sql;
    // Channels ignore the database number, so two installations on one server need it in the name.
    const { layout } = redis.settings;
    const pace = new Pace();
    const signals = new Signals(redis, `${prefix}:signals:${layout.kind === 'single' ? layout.db : 0}`, pace);
    return { redis, signals, pace, sql, replicaSql, prefix, clock, logger };
  } catch (error) {
    redis.close();
    throw error;
  }
}

export async function closeStores({ redis, sql, replicaSql }: Stores): Promise<void> {
  redis.close();
  await Promise.all([...new Set([sql, replicaSql])].map((store) => store.close()));
}
