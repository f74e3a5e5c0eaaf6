import type { Command } from 'commander';
import { reviewedSettings, withAddressFlags } from '../environment.ts';
import { type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { print } from '../output.ts';
import { serveUntil } from '../server/listen.ts';
import { printSummary } from '../server/summary.ts';
import { asServer } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

export function addServe(program: Command): void {
  withProjectionFlag(withAddressFlags(program.command('serve')))
    .description('run the API alone')
    .action((flags: ProjectionFlags) => {
      const settings = reviewedSettings('api');
      const stop = stopSignal();
      return asServer(settings, flags, stop, (service) =>
        serveUntil(service, stop, (url) =>
          process.stdout.isTTY ? printSummary(url, settings) : print(`Plaudit is ready at ${url}`),
        ),
      );
    });
}
