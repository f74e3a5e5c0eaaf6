import { causesOf, OperatorError } from '../../domain/errors.ts';
import { Connection } from './connection.ts';
import type { RedisStore } from './store.ts';
import { type RedisSettings, sentinelsOf } from './topology.ts';

const SETTING = { single: 'REDIS_URL', sentinel: 'REDIS_SENTINELS and REDIS_MASTER_NAME', cluster: 'REDIS_CLUSTER' };

/** Refuses a Redis that Plaudit cannot run on, and returns warnings about one that could lose votes. */
export async function checkRedis(redis: RedisStore): Promise<string[]> {
  const { kind } = redis.settings.layout;
  const unreachable = (error: unknown): never => {
    throw new OperatorError(
      `Cannot use Redis: ${causesOf(error).at(-1)}. Check ${SETTING[kind]}, the credentials, and that Redis is running.`,
      { cause: error },
    );
  };
  const warnings: string[] = [];
  const primaries = await redis.primaries().catch(unreachable);
  const reached = await Promise.allSettled(primaries.map(({ connect }) => connect()));
  for (const [index, outcome] of reached.entries()) {
    const name = primaries[index]?.name ?? '';
    if (outcome.status === 'fulfilled') warnings.push(...(await checkServer(outcome.value, name, kind)));
    else if (kind !== 'cluster') {
      await checkSentinels(redis.settings);
      unreachable(outcome.reason);
    } else {
      const advice =
        `The Redis Cluster advertises ${name}, which this host cannot reach (${causesOf(outcome.reason).at(-1)}). ` +
        'If that node is running, set its cluster-announce-ip and cluster-announce-port to an address that Plaudit can reach.';
      // One master may simply be failing over, and the others' partitions can be served meanwhile.
      if (reached.every(({ status }) => status === 'rejected')) throw new OperatorError(advice);
      warnings.push(advice);
    }
  }
  return warnings;
}

/** ioredis reports any trouble with the sentinels as a closed connection, so they are asked directly for the reason. */
async function checkSentinels(settings: RedisSettings): Promise<void> {
  const reasons = await Promise.all(
    sentinelsOf(settings).map(({ options }) =>
      Connection.open(options, settings.timeoutMs).then(
        (connection) => void connection.close(),
        (error) => causesOf(error).at(-1),
      ),
    ),
  );
  // A user who is refused INFO has got in.
  if (reasons.length === 0 || reasons.some((reason) => !reason || reason.startsWith('NOPERM'))) return;
  throw new OperatorError(
    `Cannot use any of the sentinels: ${reasons[0]}. Check REDIS_SENTINELS, REDIS_SENTINEL_USERNAME, REDIS_SENTINEL_PASSWORD, REDIS_SENTINEL_TLS and REDIS_TLS_CA_FILE.`,
  );
}

async function checkServer(connection: Connection, name: string, kind: string): Promise<string[]> {
  const info = await connection.info('server', 'memory', 'persistence', 'replication');
  const version = info.get('redis_version') ?? 'unknown';
  if (!(Number.parseInt(version, 10) >= 7)) {
    throw new OperatorError(`Redis at ${name} is version ${version}. Plaudit needs 7.0 or later: upgrade it.`);
  }
  const mode = info.get('redis_mode') ?? info.get('server_mode');
  if (kind === 'single' && (mode === 'cluster' || mode === 'sentinel')) {
    throw new OperatorError(`REDIS_URL names a ${mode} node. Set ${SETTING[mode]} instead.`);
  }
  if (kind === 'single' && info.get('role') === 'slave') {
    throw new OperatorError('REDIS_URL names a replica. Name the primary, and list replicas in REDIS_REPLICAS.');
  }
  const warnings: string[] = [];
  const policy = info.get('maxmemory_policy');
  if (policy !== 'noeviction') {
    warnings.push(`Redis at ${name} evicts keys (${policy}), which can lose votes. Set maxmemory-policy noeviction.`);
  }
  if (info.get('aof_enabled') !== '1') {
    warnings.push(`Redis at ${name} has no AOF, so a crash loses votes not yet archived. Set appendonly yes.`);
  }
  return warnings;
}
