import { execFileSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError, Option } from 'commander';
import {
  CITUS_BIN,
  startCitus,
  startMariadb,
  startPostgres,
  type TestServer,
  tempDir,
} from '../test/support/servers/index.ts';
import { ACCIDENTS, FAULTS } from './faults/index.ts';
import { playMixed } from './mixed/mixed.ts';
import { ROUND_FAULTS, schedule } from './mixed/schedule.ts';
import { play } from './play.ts';
import { Random } from './random.ts';
import { type Result, report } from './report.ts';
import { alone } from './scenarios/accidents.ts';
import { citus } from './scenarios/citus.ts';
import { cluster } from './scenarios/cluster.ts';
import { compaction } from './scenarios/compaction.ts';
import { jobs } from './scenarios/jobs.ts';
import { laggingReplica } from './scenarios/lagging-replica.ts';
import { network } from './scenarios/network.ts';
import { planted } from './scenarios/planted.ts';
import { kills, paused } from './scenarios/processes.ts';
import { redisFaults } from './scenarios/redis.ts';
import { sentinel } from './scenarios/sentinel.ts';
import { mariadb, postgres } from './scenarios/sql.ts';
import { webhooks } from './scenarios/webhooks.ts';
import type { Setting } from './stage/stage.ts';

const ON_CITUS = [
  citus,
  ...[kills, paused, jobs, compaction].map((each) => ({ ...each, name: `citus-${each.name}`, short: false })),
];
const SCENARIOS = [
  kills,
  paused,
  jobs,
  compaction,
  network,
  mariadb,
  postgres,
  redisFaults,
  sentinel,
  cluster,
  laggingReplica,
  webhooks,
  ...ACCIDENTS.map(alone),
  ...ON_CITUS,
];
const isOnCitus = (name: string): boolean => ON_CITUS.some((each) => each.name === name);
const MIXED_FAULTS = {
  short: FAULTS.filter(({ quick }) => quick).length,
  withOthers: ROUND_FAULTS,
  alone: 1000,
  max: 100_000,
};

/** A build starts in under half the time that the source takes, and does not change during the run. */
function build(): string {
  const folder = tempDir('chaos-build');
  execFileSync(process.execPath, [fileURLToPath(new URL('../scripts/build.js', import.meta.url)), folder]);
  return join(folder, 'src/cli/main.js');
}

function positive(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MIXED_FAULTS.max) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${MIXED_FAULTS.max}.`);
}

const program = new Command('npm run chaos --')
  .description('Strikes real Plaudit processes and stores on loopback with faults, and audits what they kept.')
  .option('--seed <text>', 'decides the votes, the faults, the victims and the pauses', '1')
  .addOption(
    new Option('--only <scenarios...>', 'run only these').choices([...SCENARIOS.map(({ name }) => name), 'mixed']),
  )
  .option(
    '--faults <count>',
    `in the mixed run (default: ${MIXED_FAULTS.alone} with --only, otherwise ${MIXED_FAULTS.withOthers})`,
    positive,
  )
  .option(
    '--round <number>',
    `play only this round of the mixed run, which has one for each ${ROUND_FAULTS} faults`,
    positive,
  )
  .option('--short', 'fewer faults in each scenario and, without --only, fewer scenarios', false)
  .addOption(new Option('--plant', 'count twice on purpose, which the auditor must report').conflicts('only'))
  .option('--entry <file>', 'the plaudit command to run (default: a new build of this checkout)')
  .option('--logs <folder>', "keep the processes' logs there")
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse();
const flags = program.opts<{
  seed: string;
  only?: string[];
  short: boolean;
  faults?: number;
  round?: number;
  plant?: boolean;
  entry?: string;
  logs?: string;
}>();

const chosen = flags.plant
  ? [planted]
  : SCENARIOS.filter(
      ({ name, short }) => flags.only?.includes(name) ?? (short || (!flags.short && (CITUS_BIN || !isOnCitus(name)))),
    );
if (!CITUS_BIN && !flags.only && !flags.plant)
  console.error('SKIPPED: the scenarios on Citus. docs/citus.md says which variable runs them.');
const mixing = !flags.plant && (flags.only?.includes('mixed') ?? true);
const faults = flags.faults ?? MIXED_FAULTS[flags.short ? 'short' : flags.only ? 'alone' : 'withOthers'];
const rounds = schedule(flags.seed, faults, flags.short).filter(({ number }) => number === (flags.round ?? number));
if (rounds.length === 0) program.error(`${faults} faults make no round ${flags.round}. Pass the --faults of the run.`);

const databases = new Map<string, Promise<TestServer>>();
const STARTERS = { mysql: startMariadb, postgres: startPostgres, citus: startCitus };
function database(dialect: keyof typeof STARTERS): Promise<TestServer> {
  const server = databases.get(dialect) ?? STARTERS[dialect]();
  databases.set(dialect, server);
  return server;
}

const entry = flags.entry ? resolve(flags.entry) : build();
const logs = flags.logs ?? tempDir('chaos');
function settingFor(name: string): Setting {
  return {
    random: new Random(flags.seed).fork(name),
    prefix: name.replaceAll('-', '_'),
    entry,
    short: flags.short,
    logFolder: resolve(join(logs, name)),
    database: isOnCitus(name) ? () => database('citus') : database,
  };
}
const again = (round: number): string =>
  `npm run chaos -- --only mixed --seed ${JSON.stringify(flags.seed)} --faults ${faults} --round ${round}${flags.short ? ' --short' : ''}`;

const results: Result[] = [];
for (const scenario of chosen) results.push(await play(scenario, settingFor(scenario.name)));
if (mixing) results.push(await playMixed(rounds, settingFor, again));
await Promise.allSettled([...databases.values()].map(async (server) => (await server).stop()));

console.log(`Seed ${flags.seed}\n\n${report(results)}`);
process.exitCode = results.some(({ problems }) => problems.length > 0) ? 1 : 0;
