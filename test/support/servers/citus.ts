import pg from 'pg';
import { until } from '../until.ts';
import type { TestDatabase } from './database.ts';
import { startPostgres } from './postgres.ts';
import { orStopAll, stopAll } from './server.ts';

/** The `bin` folder of a PostgreSQL that has Citus. */
export const CITUS_BIN = process.env.PLAUDIT_TEST_CITUS_BIN;

const REBALANCE_TIMEOUT_MS = 600_000;
const SETTINGS = [
  'shared_preload_libraries=citus',
  // Shards are moved by logical replication.
  'wal_level=logical',
  'citus.recover_2pc_interval=5s',
  'citus.background_task_queue_interval=200ms',
].flatMap((setting) => ['-c', setting]);

/** The coordinator. Stopping it stops the workers too. */
export interface TestCitus extends TestDatabase {
  workers: TestDatabase[];
  /** Starts one more worker and joins it. It holds no shards until the cluster is rebalanced. */
  addWorker(): Promise<TestDatabase>;
  /** Moves shards, by logical replication, until each worker has as many as the others. */
  rebalance(): Promise<void>;
}

/** Runs a statement on a connection of its own. */
export async function queryNode({ url }: Pick<TestDatabase, 'url'>, statement: string) {
  const client = new pg.Client({ connectionString: url, ssl: false });
  await client.connect();
  return (await client.query(statement).finally(() => client.end())).rows;
}

/** How many of a distributed table's rows each worker holds, fewest first. */
export async function rowsOnWorkers(coordinator: Pick<TestDatabase, 'url'>, table: string): Promise<number[]> {
  const rows = await queryNode(
    coordinator,
    `SELECT SUM(result::bigint) AS count FROM run_command_on_placements('${table}', 'SELECT COUNT(*) FROM %s')
     GROUP BY nodename, nodeport ORDER BY 1`,
  );
  return rows.map(({ count }) => Number(count));
}

export async function startCitus({ workers = 2, fast = false, shards = 32 } = {}): Promise<TestCitus> {
  if (!CITUS_BIN) throw new Error('Set PLAUDIT_TEST_CITUS_BIN to the bin folder of a PostgreSQL that has Citus.');
  const nodes: TestDatabase[] = [];
  async function startNode() {
    const node = await startPostgres({
      binFolder: CITUS_BIN,
      args: [...SETTINGS, '-c', `citus.shard_count=${shards}`],
      fast,
    });
    nodes.push(node);
    await queryNode(node, 'CREATE EXTENSION citus');
    return node;
  }
  return orStopAll(nodes, async () => {
    const coordinator = await startNode();
    await queryNode(coordinator, `SELECT citus_set_coordinator_host('127.0.0.1', ${coordinator.port})`);
    const cluster: TestCitus = {
      ...coordinator,
      get pid() {
        return coordinator.pid;
      },
      workers: [],
      async addWorker() {
        const worker = await startNode();
        await queryNode(coordinator, `SELECT citus_add_node('127.0.0.1', ${worker.port})`);
        await queryNode(
          coordinator,
          `SELECT citus_set_node_property('127.0.0.1', ${coordinator.port}, 'shouldhaveshards', false)`,
        );
        cluster.workers.push(worker);
        return worker;
      },
      async rebalance() {
        const [{ job }] = await queryNode(coordinator, "SELECT citus_rebalance_start('by_shard_count') AS job");
        const ended = `SELECT state FROM pg_dist_background_job WHERE job_id = ${job} AND finished_at IS NOT NULL`;
        const { state } = await until(async () => (await queryNode(coordinator, ended))[0], {
          timeoutMs: REBALANCE_TIMEOUT_MS,
          what: 'the rebalancing',
        });
        if (state !== 'finished') throw new Error(`The rebalancing has ${state}.`);
      },
      stop: () => stopAll(nodes),
    };
    while (cluster.workers.length < workers) await cluster.addWorker();
    return cluster;
  });
}
