import { resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { Row } from './support/stage.ts';

export interface Options {
  rows: [name: string, row: Row][];
  runs: number;
  seconds: number;
  smoke: boolean;
  build: boolean;
  profile?: string;
}

function positive(isValid: (value: number) => boolean, advice: string): (text: string) => number {
  return (text) => {
    if (Number(text) > 0 && isValid(Number(text))) return Number(text);
    throw new InvalidArgumentError(advice);
  };
}

export function parseOptions(suites: Record<'default' | 'scale', Record<string, Row>>): Options {
  const all = { ...suites.default, ...suites.scale };
  const known = new Map(Object.entries(all));
  const rowsNamed = (text: string): Options['rows'] =>
    text.split(',').map((name) => {
      const row = known.get(name);
      if (!row) throw new InvalidArgumentError(`There is no row "${name}", only ${[...known.keys()].join(', ')}.`);
      return [name, row];
    });
  const listing = Object.entries(suites).map(([suite, rows]) => `Rows of ${suite}: ${Object.keys(rows).join(', ')}`);

  const flags = new Command('npm run bench --')
    .description(
      'Measures Plaudit beside its alternatives. Progress goes to standard error, tables to standard output.',
    )
    .addOption(new Option('--suite <name>', 'which rows').choices(['default', 'scale', 'all']).default('default'))
    .option('--only <rows>', 'these rows, separated by commas', rowsNamed)
    .option(
      '--runs <count>',
      'timed runs of each side (default: 3)',
      positive(Number.isInteger, 'Give a whole number from 1.'),
    )
    .option(
      '--seconds <seconds>',
      'how long a run sends load (default: 8)',
      positive(Number.isFinite, 'Give a number above 0.'),
    )
    .option('--smoke', 'one short run on little data, to show that the rows work', false)
    .option('--profile <dir>', "write CPU profiles of Plaudit's processes there, and print Redis's commandstats")
    .option('--no-build', 'use dist/ as it is')
    .addHelpText('after', `\n${listing.join('\n')}`)
    .parse()
    .opts<
      Partial<Options> &
        Pick<Options, 'smoke' | 'build'> & { suite: keyof typeof suites | 'all'; only?: Options['rows'] }
    >();
  return {
    rows: flags.only ?? Object.entries(flags.suite === 'all' ? all : suites[flags.suite]),
    runs: flags.runs ?? (flags.smoke ? 1 : 3),
    seconds: flags.seconds ?? (flags.smoke ? 1 : 8),
    smoke: flags.smoke,
    build: flags.build,
    profile: flags.profile && resolve(flags.profile),
  };
}
