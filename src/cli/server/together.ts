import type { Service } from '../../app/index.ts';
import { boardRules } from '../../domain/boards.ts';
import type { App } from '../../http/routing.ts';
import { work } from '../../jobs/index.ts';
import { hasRedis, type Settings } from '../../settings/index.ts';
import { startEmbedded } from '../../stores/embedded/index.ts';
import type { ProjectionFlags } from '../flags.ts';
import { say } from '../output.ts';
import { asServer } from '../service.ts';
import { serveUntil } from './listen.ts';

export const FIRST_BOARD = 'posts';

interface Together {
  onListening(url: string, service: Service, hasFirstBoard: boolean): void;
  extend?(app: App, service: Service): void;
}

/** Runs the API and a worker in this process, on an embedded store for each one that is not configured. */
export async function runTogether(
  given: Settings,
  flags: ProjectionFlags,
  stop: AbortSignal,
  { onListening, extend }: Together,
): Promise<void> {
  const needs = { redis: !hasRedis(given), sql: !given.DATABASE_URL };
  const embedded = await startEmbedded({ dataDir: given.PLAUDIT_DATA_DIR, ...needs, say });
  const settings = {
    ...given,
    REDIS_URL: given.REDIS_URL ?? embedded.redisUrl,
    DATABASE_URL: given.DATABASE_URL ?? embedded.databaseUrl,
  };
  const broken = new AbortController();
  void embedded.failed.then((error) => broken.abort(error));

  const run = async (service: Service): Promise<void> => {
    const { log } = service;
    let hasFirstBoard = false;
    if ((needs.redis || needs.sql) && log.pairing.paired) {
      await log.gate.openAll();
      const boards = await log.catalog.allBoards();
      if (boards.length === 0) await log.catalog.configure(FIRST_BOARD, boardRules.parse({ mode: 'updown' }));
      hasFirstBoard = boards.length === 0 || boards.some(({ board }) => board === FIRST_BOARD);
    }
    // The worker outlives the API, so that the last requests' waits are still served.
    const stopWorker = new AbortController();
    const worker = work(service, stopWorker.signal).catch((error) => broken.abort(error));
    try {
      await serveUntil(
        service,
        AbortSignal.any([stop, broken.signal]),
        (url) => onListening(url, service, hasFirstBoard),
        (app) => extend?.(app, service),
      );
    } finally {
      stopWorker.abort();
      await worker;
    }
    broken.signal.throwIfAborted();
  };
  try {
    await asServer(settings, flags, stop, run);
  } finally {
    await embedded.stop();
  }
}
