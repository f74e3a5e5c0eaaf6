import { nth } from '../../src/domain/collections.ts';
import { CITUS_BIN, queryNode, rowsOnWorkers, startCitus, type TestCitus } from '../../test/support/servers/index.ts';
import { processes } from '../../test/support/servers/processes.ts';
import { quiet, type Side, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { cpuMicroseconds } from '../support/processes.ts';
import { figure, withRange } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { audit } from '../support/system.ts';
import { BATCHES } from './batches.ts';
import { LIKES } from './likes.ts';

const LAYOUTS = [
  { name: 'One node', workers: 0 },
  { name: 'Three nodes', workers: 2 },
];
const SPREAD_TABLES = ['events', 'current_votes__votes_g1', 'notifications__likes_g1'];

type Site = Side<Plaudit> & { cluster: TestCitus };

/** Of a server and its backends. One that ends between two readings moves to the server's count of ended children. */
async function nodeCpu(pid: number): Promise<number> {
  const backends = (await processes()).filter(({ parent }) => parent === pid).map((backend) => backend.pid);
  try {
    return cpuMicroseconds([pid, ...backends]);
  } catch (error) {
    if (!/ENOENT|ESRCH/.test(String(error))) throw error;
    return nodeCpu(pid);
  }
}

/** Each node's CPU for a vote, the coordinator's first. */
async function runOnce(stage: Stage, { system, load, cluster }: Site, trial: Trial): Promise<number[]> {
  const readCpu = (): Promise<number[]> => Promise.all([cluster, ...cluster.workers].map(({ pid }) => nodeCpu(pid)));
  const seconds = stage.options.seconds * (trial.timeShare ?? 1);
  await quiet(stage);
  const before = await readCpu();
  const { done } = await load.send(trial.requests, { connections: stage.connections, seconds });
  await system.drained();
  const cpu = (await readCpu()).map((after, node) => (after - nth(before, node)) / done);

  const logged = await queryNode(
    cluster,
    `SELECT item, SUM(value - previous) AS likes FROM ${system.prefix}_events WHERE type = 'vote.cast' GROUP BY item`,
  );
  const tallies = async () => ({ 'the SQL log': new Map(logged.map(({ item, likes }) => [item, Number(likes)])) });
  await audit({ name: system.name, url: system.url, pids: {}, tallies }, load.audience.board, load.likes);
  return cpu;
}

/** The nodes share this machine's cores, so what is compared is the cost of a vote, not the rate. */
export const citus: Row = async (stage) => {
  if (!CITUS_BIN) return console.error('  SKIPPED: docs/citus.md says which variable runs it.');
  const sites: Site[] = [];
  for (const { name, workers } of LAYOUTS) {
    const cluster = await startCitus({ workers });
    stage.defer(() => cluster.stop());
    sites.push({ ...sideOf(await Plaudit.start(stage, { name, env: { DATABASE_URL: cluster.url } })), cluster });
  }
  for (const trial of [BATCHES, LIKES]) {
    const results = sites.map((site) => ({ site, runs: [] as number[][] }));
    for (const site of sites) await runOnce(stage, site, trial);
    for (let run = 0; run < stage.options.runs; run++)
      for (const { site, runs } of run % 2 ? results.toReversed() : results)
        runs.push(await runOnce(stage, site, trial));
    for (const { site, runs } of results) {
      const ofNode = (node: number): string => withRange(runs.map((cpu) => nth(cpu, node)));
      stage.report.add('SQL CPU microseconds for each vote, on PostgreSQL and Citus', {
        Measure: trial.measure,
        Side: site.system.name,
        Coordinator: ofNode(0),
        Workers: site.cluster.workers.map((_, index) => ofNode(index + 1)).join(' and '),
        Total: withRange(runs.map((cpu) => cpu.reduce((sum, part) => sum + part))),
      });
    }
  }
  const { cluster, system } = nth(sites, -1);
  for (const table of SPREAD_TABLES) {
    const rows = await rowsOnWorkers(cluster, `${system.prefix}_${table}`);
    stage.report.add("Rows on Citus's workers", { Table: table, Rows: rows.map(figure).join(' and ') });
  }
};
