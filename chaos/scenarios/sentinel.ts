import { isDeepStrictEqual } from 'node:util';
import { hasReplicas } from '../../test/support/servers/redis.ts';
import { startSentinel } from '../../test/support/servers/sentinel.ts';
import { until } from '../../test/support/until.ts';
import { readLog } from '../audit/log.ts';
import { withDatabase } from '../database.ts';
import type { Scenario } from '../stage.ts';

const REJOIN_TIMEOUT_MS = 60_000;
const UNARCHIVED_WRITES = 300;

export const sentinel: Scenario = {
  name: 'sentinel',
  async run(stage) {
    const { random, short, database } = stage.setting;
    const [redis, sql] = await Promise.all([stage.own(startSentinel()), database('mysql')]);
    await stage.open({ databaseUrl: sql.url, env: { ...redis.env, PLAUDIT_MIN_REPLICAS: '1' } });

    const failovers = short ? 1 : 2;
    for (let failover = 1; failover <= failovers; failover++) {
      const primary = await redis.primary();
      await stage.clients.progress(random.between(1, 4));
      await primary.kill();
      await stage.recover();
      if (failover === failovers) break;
      // It comes back empty and as a primary, until the sentinels make it a replica.
      await primary.restart();
      const rejoined = async () => hasReplicas(await redis.primary(), 2);
      await until(rejoined, { timeoutMs: REJOIN_TIMEOUT_MS, what: 'the old primary to become a replica' });
    }
    return `Sentinel: the primary killed ${failovers} times, one replica required`;
  },
};

export const laggingReplica: Scenario = {
  name: 'lagging-replica',
  mayLose: true,
  async run(stage) {
    const { database, prefix } = stage.setting;
    const { ledger } = stage;
    const [redis, sql] = await Promise.all([stage.own(startSentinel()), database('postgres')]);
    await stage.open({ databaseUrl: sql.url, env: redis.env });
    const primary = await redis.primary();
    const replicas = redis.nodes.filter((node) => node !== primary);
    const setPassword = (password: string) =>
      Promise.all(replicas.map((replica) => replica.call('CONFIG', 'SET', 'masterauth', password)));

    // The replicas cannot log in again, so they fall behind the archive.
    await setPassword('wrong');
    await primary.call('CLIENT', 'KILL', 'TYPE', 'replica');
    await stage.clients.progress();
    await stage.caughtUp('vote-log');

    // Then the archive falls behind the other projections, with a write of its own in flight when the primary dies.
    const archived = await withDatabase(sql.url, async ({ query }) => {
      await query('BEGIN');
      await query(`SELECT seq FROM ${prefix}_checkpoints WHERE projection = 'vote-log' FOR UPDATE`);
      const goal = ledger.acknowledged.length + UNARCHIVED_WRITES;
      await until(() => ledger.acknowledged.length >= goal, { what: 'writes that the archive lacks' });
      await stage.caughtUp('current-votes', 'notifications');
      const log = await readLog(sql.url, prefix);
      await primary.kill();
      return log;
    });
    const killedAt = performance.now();
    await setPassword('');
    await stage.recover(killedAt);

    const now = new Map((await readLog(sql.url, prefix)).map((row) => [`${row.part}:${row.seq}`, row]));
    const changed = archived.filter((row) => !isDeepStrictEqual(now.get(`${row.part}:${row.seq}`), row));
    stage.demand(changed.length === 0, `${changed.length} archived events are gone or changed`);
    return 'Failover to a lagging replica while the archive is stalled, no replica required';
  },
};
