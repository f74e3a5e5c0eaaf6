import type { Command } from 'commander';
import { work } from '../../jobs/index.ts';
import { reviewedSettings } from '../environment.ts';
import { commaList, type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { asServer } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

export function addWork(program: Command): void {
  withProjectionFlag(program.command('work'))
    .description('run the projectors and the jobs, without the API')
    .option('--only <projections>', 'run only these, separated by commas', commaList)
    .action((flags: ProjectionFlags & { only?: string[] }) => {
      const stop = stopSignal();
      return asServer(reviewedSettings('worker'), flags, stop, (service) => work(service, stop, flags.only));
    });
}
