import { chunks } from '../../domain/collections.ts';
import { OperatorError, UsageError } from '../../domain/errors.ts';
import { checkpointTable } from '../../log/archive/index.ts';
import { pause } from '../../stores/timing.ts';
import type { Generation } from '../generations/index.ts';
import { closeShards, dropShards, pointHostViews, SWITCH_GRACE_MS } from '../generations/index.ts';
import { livingWorkers } from '../progress/index.ts';
import type { Projections } from '../projections.ts';
import { withReplayLock } from './replay-lock.ts';

const GENERATIONS_AT_ONCE = 10;

async function dropTables({ stores, generations }: Projections, generation: Generation): Promise<void> {
  const { sql, prefix } = stores;
  const kept = generations.find(generation.projection, 'active')?.shapes ?? {};
  await sql.exclusively(`${prefix}_schema`, async (session) => {
    for (const name of Object.keys(generation.shapes)) {
      if (!(name in kept)) await session.query(`DROP VIEW IF EXISTS ${generation.view(name)}`);
      await session.query(`DROP TABLE IF EXISTS ${generation.table(name).name}`);
    }
    for (const table of [checkpointTable(stores, generation.projection), `${prefix}_dead_letters`, `${prefix}_goals`]) {
      await session.query(`DELETE FROM ${table} WHERE projection = ? AND generation = ?`, [
        generation.projection,
        generation.number,
      ]);
    }
  });
}

/** Also finds keys of long-dropped generations, which an old snapshot or a worker that woke late can bring back. */
export async function dropKeys(
  { stores, generations, log }: Projections,
  projection: string,
  retired: Generation[] = [],
): Promise<void> {
  // Some readers may not have heard of the switch.
  for (const generation of retired) await closeShards(stores.redis, generation);
  for (const some of chunks([...retired, ...(await generations.dropped(projection))], GENERATIONS_AT_ONCE))
    await Promise.all(some.map((generation) => dropShards(stores, generation, log.partitions.count)));
}

/** Points the views of a SQL projection at its active generation. */
export async function pointViews(projections: Projections, name: string): Promise<void> {
  const { sql, prefix } = projections.stores;
  const active = projections.generations.find(name, 'active');
  if (active?.store !== 'sql') return;
  if (projections.isBuiltIn(name))
    return pointHostViews(projections.stores, projections.definition(name), active, 'all');
  const statements = Object.keys(active.shapes).flatMap((table) =>
    sql.dialect.replaceView(active.view(table), active.table(table).name),
  );
  await sql.exclusively(`${prefix}_schema`, async (session) => {
    for (const statement of statements) await session.query(statement);
  });
}

/** Drops those of the generations that are retired. Their readers must have had time to leave. */
export async function dropRetired(
  projections: Projections,
  name: string,
  among = projections.generations.all(name),
): Promise<void> {
  const { generations, log } = projections;
  const retired = generations
    .all(name)
    .filter(({ state, number }) => state === 'retired' && among.some((one) => one.number === number));
  if (retired.length === 0) return;
  // A rebuild may have died between the switch and the views.
  await pointViews(projections, name);
  if (retired.some(({ store }) => store === 'redis')) await dropKeys(projections, name, retired);
  for (const generation of retired) {
    if (generation.store === 'sql') await dropTables(projections, generation);
    await log.streams.forgetProgress(name, generation.number);
    await generations.markDropped(generation);
  }
}

/** Forgets one of the user's projections. An interrupted drop goes on when it is run again. */
export async function dropProjection(projections: Projections, name: string, stop: AbortSignal): Promise<void> {
  const { generations, log } = projections;
  if (projections.isBuiltIn(name))
    throw new UsageError(`${name} is built in. Only your own projections can be dropped.`);
  if (generations.all(name).length === 0)
    throw new UsageError(`There is no projection ${JSON.stringify(name)}. plaudit status lists them.`);
  const running = (await livingWorkers(projections)).find((worker) => Object.hasOwn(worker.projections, name));
  if (running) {
    throw new OperatorError(
      `The worker ${running.pid} on ${running.host} still runs ${name}. Take it out of the workers' projections first.`,
    );
  }
  await withReplayLock(projections, name, stop, async () => {
    await generations.retireAll(name);
    await log.streams.forgetGroup(name);
    await pause(SWITCH_GRACE_MS, stop);
    stop.throwIfAborted();
    await dropRetired(projections, name);
  });
}
