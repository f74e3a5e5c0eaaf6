import type { Command } from 'commander';
import { runAttached, runVerify, verifyJob } from '../../jobs/index.ts';
import { ARCHIVE } from '../../log/archive/index.ts';
import { commaList, type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { print, say } from '../output.ts';
import { differenceLine, progressPrinter, summaryLines } from '../replay-output.ts';
import { asTool } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

export function addVerify(program: Command): void {
  withProjectionFlag(program.command('verify'))
    .description('check the log, and compare every projection with it; exit 1 on drift')
    .option('--repair', 'put right what differs')
    .option('--only <projections>', 'check only these, separated by commas', commaList)
    .action((flags: ProjectionFlags & { repair?: true; only?: string[] }) => {
      const stop = stopSignal();
      return asTool(flags.repair ? 'use' : 'look', flags, async (service) => {
        const unchecked = flags.only ? [] : service.projections.notLoaded();
        for (const name of unchecked) say(`${name}: not checked. Load it with --projections.`);
        // Release 1 folds by other rules, so until the upgrade only its log can be checked.
        const early = service.log.pairing.readsFormat1;
        if (early) say('The stores are in format 1, so only the log is checked. Upgrade to check the projections.');
        const params = { repair: flags.repair ?? false, only: early ? [ARCHIVE.projection] : flags.only };
        const { agrees, repaired, subjects } = await runAttached(service, verifyJob, params, stop, (job) =>
          runVerify(job, params, {
            onProgress: progressPrinter(),
            onDifference: (subject, difference) => print(differenceLine(subject, difference)),
          }),
        );
        for (const line of subjects.flatMap(summaryLines)) print(line);
        if (agrees)
          print(`Everything ${params.only || unchecked.length > 0 ? 'that was checked ' : ''}agrees with the log.`);
        else if (repaired) print('Repaired.');
        else {
          if (subjects.every(({ unmendable }) => unmendable.length === 0))
            print('To put it right, run: plaudit verify --repair');
          process.exitCode = 1;
        }
      });
    });
}
