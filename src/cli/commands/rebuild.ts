import type { Command } from 'commander';
import type { Difference } from '../../domain/differences.ts';
import { UsageError } from '../../domain/errors.ts';
import { MAX_SHARDS, rebuildJob, runAttached, runRebuild } from '../../jobs/index.ts';
import { ARCHIVE } from '../../log/archive/index.ts';
import { type ProjectionFlags, wholeNumberFrom, withProjectionFlag } from '../flags.ts';
import { count, print, say } from '../output.ts';
import { differenceLine, progressPrinter, summaryLines } from '../replay-output.ts';
import { asTool } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

const MAX_DIFFERENCES_SHOWN = 20;

interface Flags extends ProjectionFlags {
  all?: true;
  shards?: number;
  fresh?: true;
}

export function addRebuild(program: Command): void {
  withProjectionFlag(program.command('rebuild'))
    .description('replay the log into a new generation of a projection, then switch to it')
    .argument('[projection]')
    .option('--all', 'rebuild every projection but the vote log')
    .option('--shards <count>', 'the number of shards for a Redis projection', wholeNumberFrom(1, MAX_SHARDS))
    .option('--fresh', 'start over instead of resuming an interrupted rebuild')
    .action((named: string | undefined, flags: Flags) => {
      if ((named === undefined) === (flags.all === undefined))
        throw new UsageError('Name one projection, or pass --all.');
      const stop = stopSignal();
      return asTool('use', flags, async (service) => {
        const { projections } = service;
        for (const name of named ? [] : projections.notLoaded())
          say(`${name}: not rebuilt. Load it with --projections.`);
        const definitions = named
          ? [projections.definition(named)]
          : projections.definitions.filter(({ name }) => name !== ARCHIVE.projection);
        for (const { name, store } of definitions) {
          const params = {
            projection: name,
            shards: named || store === 'redis' ? flags.shards : undefined,
            fresh: flags.fresh,
          };
          let shown = 0;
          const onDifference = (subject: string, difference: Difference): void => {
            if (shown++ < MAX_DIFFERENCES_SHOWN) print(differenceLine(subject, difference));
          };
          const done = await runAttached(service, rebuildJob, params, stop, (job) =>
            runRebuild(job, params, { onProgress: progressPrinter(), onDifference }),
          );
          if (!done) continue;
          for (const line of summaryLines(done)) print(line);
          print(
            `${name}: ${done.resumed ? 'resumed and ' : ''}switched to generation ${done.generation}, built from ${count(done.events)} events`,
          );
        }
      });
    });
}
