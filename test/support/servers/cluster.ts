import { freePort } from '../../../src/stores/embedded/free-port.ts';
import { until } from '../until.ts';
import { addressesOf, hasReplicas, type RedisOptions, startRedis, type TestRedis } from './redis.ts';
import { orStopAll, stopAll } from './server.ts';

const SLOTS = 16_384;
const NODE_TIMEOUT_MS = 2_000;
const MIGRATE_BATCH_KEYS = 100;
const MIGRATE_TIMEOUT_MS = 5_000;

export interface ClusterNode extends TestRedis {
  id: string;
  busPort: number;
}

export type TestCluster = Awaited<ReturnType<typeof startCluster>>;
type ClusterOptions = Omit<RedisOptions, 'port'> & { masters?: number; replicas?: number };
type SlotRange = [first: number, last: number, master: [host: string, port: number]];

/** A Redis Cluster with evenly shared slots and `replicas` replicas for each master. */
export async function startCluster({ masters = 3, replicas = 1, ...options }: ClusterOptions = {}) {
  const nodes: ClusterNode[] = [];
  const living = () => nodes.filter((node) => node.running());

  async function startNode(): Promise<ClusterNode> {
    const busPort = await freePort();
    const redis = await startRedis(options, [
      'cluster-enabled yes',
      `cluster-port ${busPort}`,
      `cluster-node-timeout ${NODE_TIMEOUT_MS}`,
      // Roles change only through a failover or the test's own doing.
      'cluster-allow-replica-migration no',
      'cluster-replica-validity-factor 0',
    ]);
    const node = Object.assign(redis, { busPort, id: await redis.call('CLUSTER', 'MYID') });
    for (const other of living()) await node.call('CLUSTER', 'MEET', '127.0.0.1', other.port, other.busPort);
    nodes.push(node);
    return node;
  }

  async function everyNode(what: string, holds: (node: ClusterNode) => Promise<boolean>) {
    await until(async () => (await Promise.all(living().map(holds))).every(Boolean), { what });
  }

  async function settle() {
    await everyNode('the nodes to meet', async (node) => {
      const known = await node.call('CLUSTER', 'NODES');
      return living().every(({ id }) => known.includes(id));
    });
    await everyNode('cluster_state:ok', async (node) =>
      (await node.call('CLUSTER', 'INFO')).includes('cluster_state:ok'),
    );
  }

  async function follow(replica: ClusterNode, master: ClusterNode) {
    await replica.call('CLUSTER', 'REPLICATE', master.id);
    const synced = async () => (await replica.call('INFO', 'replication')).includes('master_link_status:up');
    await until(synced, { what: 'a replica to sync' });
    await until(() => hasReplicas(master, 1), { what: 'a replica to acknowledge' });
    await everyNode('the nodes to learn of a replica', async (node) =>
      (await node.call<string[]>('CLUSTER', 'REPLICAS', master.id)).some((line) => line.startsWith(replica.id)),
    );
  }

  /** The slot ranges, once all living nodes agree on them and every range has a living master. */
  function layout() {
    const agreed = async () => {
      const views = await Promise.all(living().map((node) => node.call<SlotRange[]>('CLUSTER', 'SLOTS')));
      const owners = views.map((view) =>
        view.map(([first, last, [, port]]) => ({ first, last, port })).sort((a, b) => a.first - b.first),
      );
      if (new Set(owners.map((view) => JSON.stringify(view))).size !== 1) return;
      const ranges = owners[0]?.map((range) => ({
        ...range,
        master: living().find(({ port }) => port === range.port),
      }));
      return ranges?.every(({ master }) => master) && ranges;
    };
    return until(agreed, { what: 'every slot to have a living master' });
  }

  async function masterOf(slot: number): Promise<ClusterNode> {
    const master = (await layout()).find(({ first, last }) => first <= slot && slot <= last)?.master;
    if (!master) throw new Error(`There is no slot ${slot}`);
    return master;
  }

  async function currentMasters(): Promise<ClusterNode[]> {
    return [...new Set((await layout()).map(({ master }) => master as ClusterNode))];
  }

  async function moveSlot(slot: number, to: ClusterNode) {
    const from = await masterOf(slot);
    if (from === to) return;
    const bystanders = (await currentMasters()).filter((node) => node !== from && node !== to);
    await to.call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
    await from.call('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
    const auth = options.password ? ['AUTH', options.password] : [];
    for (;;) {
      const keys = await from.call<string[]>('CLUSTER', 'GETKEYSINSLOT', slot, MIGRATE_BATCH_KEYS);
      if (keys.length === 0) break;
      await from.call('MIGRATE', '127.0.0.1', to.port, '', 0, MIGRATE_TIMEOUT_MS, ...auth, 'KEYS', ...keys);
    }
    for (const node of [to, from, ...bystanders]) await node.call('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
  }

  await orStopAll(nodes, async () => {
    for (let i = 0; i < masters; i++) {
      const [first, next] = [i, i + 1].map((share) => Math.round((share * SLOTS) / masters)) as [number, number];
      await (await startNode()).call('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    }
    for (let i = 0; i < masters * replicas; i++) await startNode();
    await settle();
    await Promise.all(nodes.slice(masters).map((replica, i) => follow(replica, nodes[i % masters] as ClusterNode)));
  });

  return {
    env: { REDIS_CLUSTER: addressesOf(nodes) },
    caFile: nodes[0]?.caFile,
    nodes,
    /** The living masters that own slots, in slot order. Waits out a failover, as does `masterOf`. */
    masters: currentMasters,
    masterOf,
    /** Joins a master without slots, or a replica. */
    async addNode({ replicaOf }: { replicaOf?: ClusterNode } = {}) {
      const node = await startNode();
      await settle();
      if (replicaOf) await follow(node, replicaOf);
      return node;
    },
    /** Migrates a slot and its keys as `redis-cli --cluster reshard` does. */
    moveSlot,
    stop: () => stopAll(nodes),
  };
}
