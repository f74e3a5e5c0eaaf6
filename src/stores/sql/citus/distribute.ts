import { nth } from '../../../domain/collections.ts';
import type { Session } from '../dialect.ts';
import type { Layout } from './layout.ts';

// The steps that distribute an installation. Each is for one transaction under the schema's lock, and can be repeated.

/** Enough keys that each shard gets one. */
const KEYS_PER_SHARD = 50;
const MAX_SHARDS_PER_PARTITION = 3;

type Reader = Pick<Session, 'query'>;

/** Workers that take shards. None without Citus. */
export async function countWorkers(sql: Reader): Promise<number> {
  if ((await sql.query("SELECT 1 FROM pg_extension WHERE extname = 'citus'")).length === 0) return 0;
  const nodes = await sql.query(
    "SELECT groupid FROM pg_dist_node WHERE isactive AND shouldhaveshards AND noderole = 'primary'",
  );
  return nodes.some(({ groupid }) => groupid !== 0) ? nodes.length : 0;
}

export async function isDistributed(sql: Reader, table: string): Promise<boolean> {
  const statement = "SELECT 1 FROM pg_dist_partition WHERE logicalrelid = to_regclass(?) AND partmethod = 'h'";
  return (await sql.query(statement, [table])).length > 0;
}

/** The first step, by which every process knows. `archive` is the projection whose checkpoints stay beside the log. */
export async function anchor(sql: Reader, layout: Layout, archive: string): Promise<void> {
  const { projectionAnchor: anchors, logAnchor, localCheckpoints, prepared } = layout;
  if (await isDistributed(sql, anchors)) return;
  for (const statement of [
    `CREATE TABLE ${anchors} (id TEXT COLLATE "C" NOT NULL PRIMARY KEY)`,
    `SELECT create_distributed_table('${anchors}', 'id', colocate_with => 'none')`,
    `INSERT INTO ${anchors} SELECT MIN(n::text) FROM generate_series(1, ${KEYS_PER_SHARD} * current_setting('citus.shard_count')::int) n
     GROUP BY get_shard_id_for_distribution_column('${anchors}', n::text)`,
    `CREATE OR REPLACE FUNCTION ${prepared}() RETURNS text LANGUAGE plpgsql AS $$ BEGIN
       RETURN (SELECT string_agg(gid, ' ') FROM pg_prepared_xacts
               WHERE gid LIKE 'citus%' AND database = current_database() AND owner = current_user);
     END $$`,
    `CREATE TABLE ${localCheckpoints} (LIKE ${logAnchor} INCLUDING ALL)`,
    `LOCK TABLE ${logAnchor} IN EXCLUSIVE MODE`,
    `WITH moved AS (DELETE FROM ${logAnchor} WHERE projection <> '${archive}' RETURNING *)
     INSERT INTO ${localCheckpoints} SELECT * FROM moved`,
  ])
    await sql.query(statement);
}

/**
 * Citus hashes a partition's number, and deals shards out in turn. With so few numbers that is uneven, so this finds
 * the number of shards that leaves the fewest partitions on one worker, and then in one shard.
 */
async function evenShardCount(sql: Reader, partitions: number): Promise<number> {
  const rows = await sql.query(
    `WITH placed AS (
       SELECT shards, LEAST((worker_hash(part::smallint) + 2147483648) / (4294967296 / shards), shards - 1) AS shard
       FROM generate_series(${partitions}, ${partitions * MAX_SHARDS_PER_PARTITION}) shards, generate_series(0, ${partitions - 1}) part
     ), loads AS (
       SELECT shards, COUNT(*) OVER (PARTITION BY shards, shard % ?) AS on_worker,
         COUNT(*) OVER (PARTITION BY shards, shard) AS in_shard FROM placed
     )
     SELECT shards FROM loads GROUP BY shards ORDER BY MAX(on_worker), MAX(in_shard), shards LIMIT 1`,
    [await countWorkers(sql)],
  );
  return Number(nth(rows, 0).shards);
}

/** Citus leaves the rows that it has copied on the coordinator, where no erasure would reach them. */
async function dropLocalRows(sql: Reader, table: string): Promise<void> {
  await sql.query(`SELECT truncate_local_data_after_distributing_table('${table}')`);
}

/** All of the log's tables at once, so that no commit finds only some of them moved. False if they had been. */
export async function distributeLog(sql: Reader, { log, logAnchor }: Layout, partitions: number): Promise<boolean> {
  if (await isDistributed(sql, logAnchor)) return false;
  await sql.query(`LOCK TABLE ${log.join(', ')} IN EXCLUSIVE MODE`);
  const shards = await evenShardCount(sql, partitions);
  await sql.query(
    `SELECT create_distributed_table('${logAnchor}', 'part', colocate_with => 'none', shard_count => ${shards})`,
  );
  for (const table of log.filter((name) => name !== logAnchor))
    await sql.query(`SELECT create_distributed_table('${table}', 'part', colocate_with => '${logAnchor}')`);
  for (const table of log) await dropLocalRows(sql, table);
  return true;
}

/** One of a projection's tables. False if it had been distributed, or is gone. */
export async function distributeTable(sql: Reader, layout: Layout, table: string, column: string): Promise<boolean> {
  const gone = (await sql.query('SELECT 1 WHERE to_regclass(?) IS NULL', [table])).length > 0;
  if (gone || (await isDistributed(sql, table))) return false;
  await sql.query(layout.distribution(table, column));
  await dropLocalRows(sql, table);
  return true;
}
