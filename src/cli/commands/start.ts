import type { Command } from 'commander';
import { hasCredentials, type Settings } from '../../settings/index.ts';
import { reviewedSettings, withAddressFlags } from '../environment.ts';
import { type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { print } from '../output.ts';
import { printSummary } from '../server/summary.ts';
import { FIRST_BOARD, runTogether } from '../server/together.ts';
import { stopSignal } from '../stop-signal.ts';

function greet(url: string, settings: Settings, hasFirstBoard: boolean): void {
  const [invitation, curl] = hasCredentials(settings)
    ? ['With an admin key in ADMIN_KEY, try:', 'curl -H "Authorization: Bearer $ADMIN_KEY"']
    : ['Try:', 'curl'];
  const board = `${url}/v1/boards/${FIRST_BOARD}`;
  if (process.stdout.isTTY) {
    printSummary(url, settings);
    print(invitation);
  } else
    print(
      `Plaudit is ready at ${url}, with a console at ${url}/console and the API reference at ${url}/docs. ${invitation}`,
    );
  if (!hasFirstBoard) print(`  ${curl} -X PUT ${board} -H 'Content-Type: application/json' -d '{"mode":"updown"}'`);
  print(`  ${curl} -X PUT '${board}/items/post-1/votes/user-1?wait=visible'`);
}

export function addStart(program: Command): void {
  withProjectionFlag(withAddressFlags(program.command('start')))
    .description('run the API and the workers together, on embedded stores unless others are configured')
    .action((flags: ProjectionFlags) => {
      const settings = reviewedSettings('api');
      return runTogether(settings, flags, stopSignal(), {
        onListening: (url, _service, hasFirstBoard) => greet(url, settings, hasFirstBoard),
      });
    });
}
