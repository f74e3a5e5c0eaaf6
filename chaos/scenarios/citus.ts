import { apiAt } from '../../test/support/api.ts';
import { rowsOnWorkers, startCitus, startRedis } from '../../test/support/servers/index.ts';
import { until } from '../../test/support/until.ts';
import { PATIENCE_MS } from '../patience.ts';
import type { Scenario, Stage } from '../stage/stage.ts';

const WRITES_WHILE_DOWN = 20;
/** Fewer than the default, since each that moves takes seconds. */
const SHARDS = 6;

async function verify(stage: Stage): Promise<void> {
  const api = apiAt(stage.apiUrl);
  const { body } = await api.request('POST', '/v1/verifications');
  const ended = async () => {
    const job = await api.ok('GET', `/v1/jobs/${body.job}`);
    return job.state !== 'running' && job;
  };
  const { result, error } = await until(ended, { timeoutMs: PATIENCE_MS, what: 'verify to end' });
  stage.demand(result?.agrees === true, `verify: ${error ?? JSON.stringify(result)}`);
}

export const citus: Scenario = {
  name: 'citus',
  async run(stage) {
    const { random, short, prefix } = stage.setting;
    const [redis, sql] = await Promise.all([stage.own(startRedis()), stage.own(startCitus({ shards: SHARDS }))]);
    await stage.open({ databaseUrl: sql.url, env: { REDIS_URL: redis.url } });

    const kills = short ? 1 : 5;
    for (const node of [...Array.from({ length: kills }, () => random.pick(sql.workers)), sql]) {
      await stage.clients.progress(random.between(1, 4));
      await node.kill();
      // An evicted voter cannot vote while their rows are out of reach, so these are new ones.
      for (let write = 0; write < WRITES_WHILE_DOWN; write++) {
        const voter = `while-down-${stage.recoveriesMs.length}-${write}`;
        const taken = stage.clients.deliver([{ board: 'votes', item: 'item-0', voter, amount: 1, key: voter }]);
        await until(() => taken.then(() => true), { what: 'a vote to be taken while a node is down' });
      }
      await node.restart();
      await stage.recover();
    }

    await sql.addWorker();
    await sql.rebalance();
    await stage.recover();
    const rows = await rowsOnWorkers(sql, `${prefix}_events`);
    stage.demand(
      rows.filter((count) => count > 0).length === sql.workers.length,
      `A worker holds none of the log: ${rows}`,
    );
    await verify(stage);
    return `Citus: a worker killed ${kills} times and the coordinator once; a worker added, and the shards rebalanced (events on each: ${rows.join(', ')})`;
  },
};
