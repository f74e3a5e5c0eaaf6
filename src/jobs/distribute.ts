import type { Service } from '../app/index.ts';
import { OperatorError } from '../domain/errors.ts';
import { ARCHIVE } from '../log/archive/index.ts';
import { SWITCH_GRACE_MS } from '../projector/generations/index.ts';
import { anchor, countWorkers, distributeLog, distributeTable } from '../stores/sql/citus/distribute.ts';
import { Layout } from '../stores/sql/citus/layout.ts';
import type { Session } from '../stores/sql/dialect.ts';
import { pause } from '../stores/timing.ts';

/**
 * Moves a running installation's tables to Citus's workers, and names each that it has moved. Every step is one
 * transaction, so it can be interrupted anywhere and run again.
 */
export async function* distribute({ stores, log, projections }: Service, stop: AbortSignal): AsyncGenerator<string> {
  const { sql, prefix } = stores;
  if (sql.dialect.name !== 'postgres' || (await countWorkers(sql)) === 0) {
    throw new OperatorError(
      'DATABASE_URL does not name a Citus coordinator with workers. Run CREATE EXTENSION citus there, and add workers with citus_add_node.',
    );
  }
  const layout = new Layout(prefix);
  const step = async (work: (session: Pick<Session, 'query'>) => Promise<unknown>): Promise<unknown> => {
    stop.throwIfAborted();
    let moved: unknown;
    await sql.exclusively(`${prefix}_schema`, async (session) => {
      moved = await work(session);
    });
    return moved;
  };
  await step((session) => anchor(session, layout, ARCHIVE.projection));
  // The other processes commit in another way from here on, and notice as they notice a new generation.
  await stores.signals.send('generations');
  await pause(SWITCH_GRACE_MS, stop);
  await projections.generations.refresh();
  if (await step((session) => distributeLog(session, layout, log.partitions.count))) yield* layout.log;
  for (const generation of projections.generations.all().filter(({ state }) => state !== 'retired')) {
    for (const { name, distributeBy } of Object.keys(generation.shapes).map((table) => generation.table(table)))
      if (distributeBy && (await step((session) => distributeTable(session, layout, name, distributeBy)))) yield name;
  }
}
