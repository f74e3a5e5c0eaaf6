import pg from 'pg';
import type { TestDatabase } from './database.ts';
import { startPostgres } from './postgres.ts';
import { orStopAll, stopAll } from './server.ts';

/** The `bin` folder of a PostgreSQL that has Citus. */
export const CITUS_BIN = process.env.PLAUDIT_TEST_CITUS_BIN;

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
}

async function run({ url }: TestDatabase, statement: string): Promise<void> {
  const client = new pg.Client({ connectionString: url, ssl: false });
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

export async function startCitus({ workers = 2, fast = false } = {}): Promise<TestCitus> {
  if (!CITUS_BIN) throw new Error('Set PLAUDIT_TEST_CITUS_BIN to the bin folder of a PostgreSQL that has Citus.');
  const nodes: TestDatabase[] = [];
  async function startNode() {
    const node = await startPostgres({ binFolder: CITUS_BIN, args: SETTINGS, fast });
    nodes.push(node);
    await run(node, 'CREATE EXTENSION citus');
    return node;
  }
  return orStopAll(nodes, async () => {
    const coordinator = await startNode();
    await run(coordinator, `SELECT citus_set_coordinator_host('127.0.0.1', ${coordinator.port})`);
    const cluster: TestCitus = {
      ...coordinator,
      get pid() {
        return coordinator.pid;
      },
      workers: [],
      async addWorker() {
        const worker = await startNode();
        await run(coordinator, `SELECT citus_add_node('127.0.0.1', ${worker.port})`);
        await run(
          coordinator,
          `SELECT citus_set_node_property('127.0.0.1', ${coordinator.port}, 'shouldhaveshards', false)`,
        );
        cluster.workers.push(worker);
        return worker;
      },
      stop: () => stopAll(nodes),
    };
    while (cluster.workers.length < workers) await cluster.addWorker();
    return cluster;
  });
}
