import { createLogger, openService, type Service, type ServiceOptions } from '../app/index.ts';
import { OperatorError } from '../domain/errors.ts';
import type { Role } from '../log/pairing/index.ts';
import { loadProjections } from '../projector/load.ts';
import { hasRedis, parseSettings, type Settings } from '../settings/index.ts';
import { findEmbedded } from '../stores/embedded/index.ts';
import type { ProjectionFlags } from './flags.ts';

export function readSettings(): Settings {
  return parseSettings(process.env);
}

/** Fills in the stores that are not configured from a `plaudit start` that is running on the data folder. */
export async function withRunningStores(settings: Settings, needsRedis = true): Promise<Settings> {
  const missing = [
    ...(needsRedis && !hasRedis(settings) ? ['REDIS_URL'] : []),
    ...(settings.DATABASE_URL ? [] : ['DATABASE_URL']),
  ];
  if (missing.length === 0) return settings;
  const running = await findEmbedded(settings.PLAUDIT_DATA_DIR);
  const filled = {
    ...settings,
    REDIS_URL: hasRedis(settings) ? settings.REDIS_URL : running?.redisUrl,
    DATABASE_URL: settings.DATABASE_URL ?? running?.databaseUrl,
  };
  if (filled.DATABASE_URL && (!needsRedis || hasRedis(filled))) return filled;
  throw new OperatorError(
    `Set ${missing.join(' and ')}, or run "plaudit start" first: none is running on the data folder ${settings.PLAUDIT_DATA_DIR}.`,
  );
}

async function runService<T>(
  settings: Settings,
  flags: ProjectionFlags,
  options: Pick<ServiceOptions, 'logger' | 'role' | 'waitUntil'>,
  work: (service: Service) => Promise<T>,
): Promise<T> {
  const projections = await loadProjections([
    ...new Set([...settings.PLAUDIT_PROJECTIONS, ...(flags.projections ?? [])]),
  ]);
  const service = await openService(settings, { ...options, projections });
  try {
    return await work(service);
  } finally {
    await service.close();
  }
}

/** For `start`, `serve` and `work`, which wait for the stores and set them up if need be. */
export async function asServer(
  settings: Settings,
  flags: ProjectionFlags,
  stop: AbortSignal,
  work: (service: Service) => Promise<void>,
): Promise<void> {
  const options = { logger: createLogger(settings.PLAUDIT_LOG_LEVEL), waitUntil: stop };
  await runService(await withRunningStores(settings), flags, options, work).catch((error) => {
    if (error !== stop.reason) throw error;
  });
}

/** Runs a command on an existing installation, whatever the state of its stores. It only logs what goes wrong. */
export async function onInstallation<T>(
  role: Role,
  flags: ProjectionFlags,
  work: (service: Service) => Promise<T>,
): Promise<T> {
  const settings = await withRunningStores(readSettings());
  const level = settings.PLAUDIT_LOG_LEVEL === 'info' ? 'warn' : settings.PLAUDIT_LOG_LEVEL;
  return runService(settings, flags, { logger: createLogger(level), role }, work);
}

/** The same, but refused unless the stores belong together. */
export function asTool<T>(role: Role, flags: ProjectionFlags, work: (service: Service) => Promise<T>): Promise<T> {
  return onInstallation(role, flags, async (service) => {
    await service.log.pairing.assure();
    return work(service);
  });
}
