import type { Command } from 'commander';
import { restore } from '../../jobs/index.ts';
import { type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { count, print, say } from '../output.ts';
import { asTool } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

export function addRestore(program: Command): void {
  withProjectionFlag(program.command('restore'))
    .description('refill Redis from the SQL log; safe while other processes run')
    .action(async (flags: ProjectionFlags) => {
      const stop = stopSignal();
      print(
        `Redis is up to date with the log's ${count(await asTool('serve', flags, (service) => restore(service, stop, say)))} events.`,
      );
    });
}
