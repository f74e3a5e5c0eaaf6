import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { voterSource } from '../../projections/current-votes/source.ts';
import { builtInProjections } from '../../projections/index.ts';
import { OperatorError } from '../domain/errors.ts';
import type { Clock } from '../domain/time.ts';
import { Archive } from '../log/archive.ts';
import { joinInstallation } from '../log/installation.ts';
import { Log } from '../log/log.ts';
import type { ProjectionDefinition } from '../projector/definition.ts';
import { Generations } from '../projector/generations.ts';
import { Progress } from '../projector/progress.ts';
import { Projections } from '../projector/projections.ts';
import { markReady } from '../projector/shards.ts';
import { migrate } from '../stores/sql/migrate.ts';
import { BadStatement } from '../stores/sql/store.ts';
import type { Stores } from '../stores/stores.ts';
import { repeat, within } from '../stores/timing.ts';
import { closeStores, connectStores } from './connect.ts';
import { Reads } from './reads.ts';
import type { Settings } from './settings.ts';

/** A long restore goes on in the background, so that the process can already answer health checks. */
const MAX_OPENING_WAIT_MS = 10_000;
const WATCH_EVERY_MS = 1000;
const SHARDS_PER_MASTER = 2;

export interface ServiceOptions {
  logger: Logger;
  clock?: Clock;
  /** Users' own projections. */
  projections?: readonly ProjectionDefinition[];
  /** Refuses stores that Plaudit has not run on, instead of setting them up. */
  mustExist?: boolean;
}

/** One process's Plaudit: what the HTTP routes, the workers and the commands are built on. */
export interface Service {
  settings: Settings;
  stores: Stores;
  log: Log;
  projections: Projections;
  progress: Progress;
  reads: Reads;
  close(): Promise<void>;
}

export async function openService(settings: Settings, options: ServiceOptions): Promise<Service> {
  const stores = await connectStores(settings, options.clock ?? Date.now, options.logger);
  try {
    if (options.mustExist) await requireInstallation(stores);
    for (const file of await migrate(stores.sql, stores.prefix)) stores.logger.info(`Applied migration ${file}`);
    return await assemble(settings, stores, options.projections ?? []);
  } catch (error) {
    await closeStores(stores);
    throw error instanceof BadStatement
      ? new OperatorError(
          `Cannot set up the tables: ${error.message}. Check the database and the privileges in DATABASE_URL.`,
        )
      : error;
  }
}

async function requireInstallation({ sql, prefix }: Stores): Promise<void> {
  await sql.query(`SELECT id FROM ${prefix}_installation`).catch((error) => {
    if (!(error instanceof BadStatement)) throw error;
    throw new OperatorError(
      `The database holds no Plaudit tables with the prefix "${prefix}". Check DATABASE_URL and PLAUDIT_PREFIX, or run: plaudit migrate`,
    );
  });
}

async function assemble(settings: Settings, stores: Stores, own: readonly ProjectionDefinition[]): Promise<Service> {
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const { partitions, markRedis } = await joinInstallation(stores, settings.PLAUDIT_PARTITIONS);
  const archive = new Archive(stores);
  const generations = new Generations(stores, partitions.count);
  const limits = {
    maxBacklogEvents: settings.PLAUDIT_MAX_BACKLOG,
    streamTailEvents: settings.PLAUDIT_STREAM_TAIL,
    voterIdleMs: settings.PLAUDIT_VOTER_IDLE_SECONDS * 1000,
  };
  const log = new Log(stores, partitions, archive, voterSource(stores, archive, generations), limits, stop.signal);
  const projections = new Projections(log, generations, builtInProjections(archive.table), own);

  const masters = (await stores.redis.primaries()).length;
  const shards = settings.PLAUDIT_SHARDS ?? (masters === 1 ? 1 : masters * SHARDS_PER_MASTER);
  await generations.refresh();
  for (const definition of projections.definitions) {
    if (!generations.find(definition.name, 'active'))
      await generations.create(definition, 'active', shards, !projections.isBuiltIn(definition.name));
  }

  const open = async (): Promise<void> => {
    await log.gate.openAll();
    // On an empty log there is nothing to wait for, so readers need no worker.
    const heads = (await log.streams.heads()).map(({ seq }) => seq);
    for (const generation of generations.all())
      if (generation.state === 'active') await markReady(stores.redis, generation, heads);
  };
  await within(MAX_OPENING_WAIT_MS, open(), 'The restore').catch((err) =>
    stores.logger.warn({ err }, 'Not every partition is open yet'),
  );

  // Reading the heads is what notices, even without traffic, that Redis has been replaced.
  const watch = (): Promise<unknown> => Promise.all([log.streams.heads(), markRedis()]);
  const background = [
    generations.follow(stop.signal),
    stores.signals.listen(stop.signal),
    repeat(WATCH_EVERY_MS, stop.signal, watch, () => undefined),
  ];
  const progress = new Progress(projections);
  return {
    settings,
    stores,
    log,
    projections,
    progress,
    reads: new Reads(log, progress),
    async close() {
      stop.abort();
      await Promise.all([...background, log.gate.finished()]);
      await closeStores(stores);
    },
  };
}
