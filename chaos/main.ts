import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command, Option } from 'commander';
import { startMariadb, startPostgres, type TestServer, tempDir } from '../test/support/servers/index.ts';
import { play } from './play.ts';
import { Random } from './random.ts';
import { type Result, report } from './report.ts';
import { cluster } from './scenarios/cluster.ts';
import { laggingReplica } from './scenarios/lagging-replica.ts';
import { network } from './scenarios/network.ts';
import { planted } from './scenarios/planted.ts';
import { kills, paused } from './scenarios/processes.ts';
import { redisFaults } from './scenarios/redis.ts';
import { sentinel } from './scenarios/sentinel.ts';
import { mariadb, postgres } from './scenarios/sql.ts';

const SCENARIOS = [kills, paused, network, mariadb, postgres, redisFaults, sentinel, cluster, laggingReplica];
const BIN = fileURLToPath(new URL('../bin/plaudit.js', import.meta.url));

const flags = new Command('npm run chaos --')
  .description('Strikes real Plaudit processes and stores on loopback with faults, and audits what they kept.')
  .option('--seed <text>', 'decides the votes, the victims and the pauses', '1')
  .addOption(new Option('--only <scenarios...>', 'run only these').choices(SCENARIOS.map(({ name }) => name)))
  .option('--short', 'fewer faults in each scenario and, without --only, fewer scenarios', false)
  .addOption(new Option('--plant', 'count twice on purpose, which the auditor must report').conflicts('only'))
  .option('--entry <file>', 'the plaudit command to run, such as dist/src/cli/main.js', BIN)
  .option('--logs <folder>', "keep the processes' logs there")
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts<{ seed: string; only?: string[]; short: boolean; plant?: boolean; entry: string; logs?: string }>();

const chosen = flags.plant
  ? [planted]
  : SCENARIOS.filter(({ name, short }) => flags.only?.includes(name) ?? (short || !flags.short));

const databases = new Map<string, Promise<TestServer>>();
function database(dialect: 'mysql' | 'postgres'): Promise<TestServer> {
  const server = databases.get(dialect) ?? (dialect === 'mysql' ? startMariadb() : startPostgres());
  databases.set(dialect, server);
  return server;
}

const logs = flags.logs ?? tempDir('chaos');
const results: Result[] = [];
for (const scenario of chosen) {
  const { name } = scenario;
  const started = performance.now();
  const logFolder = resolve(join(logs, name));
  mkdirSync(logFolder, { recursive: true });
  const result = await play(scenario, {
    random: new Random(flags.seed).fork(name),
    prefix: name.replaceAll('-', '_'),
    entry: resolve(flags.entry),
    short: flags.short,
    logFolder,
    database,
  });
  results.push(result);
  const verdict = result.problems[0] ?? 'holds';
  console.error(`${name} (${Math.round((performance.now() - started) / 1000)} s): ${verdict}`);
}
await Promise.allSettled([...databases.values()].map(async (server) => (await server).stop()));

console.log(`Seed ${flags.seed}\n\n${report(results)}`);
process.exitCode = results.some(({ problems }) => problems.length > 0) ? 1 : 0;
