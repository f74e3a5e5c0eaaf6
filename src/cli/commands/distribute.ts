import type { Command } from 'commander';
import { distribute } from '../../jobs/index.ts';
import { print } from '../output.ts';
import { asTool } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

export function addDistribute(program: Command): void {
  program
    .command('distribute')
    .description("move the log and the large projections to Citus's workers")
    .action(async () => {
      const stop = stopSignal();
      await asTool('use', {}, async (service) => {
        for await (const table of distribute(service, stop)) print(`Moved ${table}.`);
      });
      print('The tables are distributed.');
    });
}
