import type { Command } from 'commander';
import { Differences } from '../../domain/differences.ts';
import { OperatorError } from '../../domain/errors.ts';
import { acknowledgeGap, listGaps } from '../../jobs/index.ts';
import { verifyChains } from '../../log/checks/index.ts';
import type { Gap } from '../../log/streams/index.ts';
import { count, print } from '../output.ts';
import { asTool } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

function describe({ partition, from, to }: Gap): string {
  return `Partition ${partition}: events ${from} to ${to}`;
}

function missing(gap: Gap): string {
  return `${describe(gap)} are missing${gap.wentBack ? ', because the database went back to before them' : ''}.`;
}

export function addGaps(program: Command): void {
  const gaps = program.command('gaps').description('events that are neither in a stream nor in the archive');
  gaps
    .command('list')
    .description('show the gaps; exit 1 if there are any')
    .action(async () => {
      const found = await asTool('look', {}, listGaps);
      print(found.length > 0 ? found.map(missing).join('\n') : 'There are no gaps.');
      if (found.length > 0) process.exitCode = 1;
    });
  gaps
    .command('acknowledge')
    .description(
      "accept the loss, or a database that went back; record the lost events' net effect in the log, and go on",
    )
    .action(() => {
      const stop = stopSignal();
      return asTool('accept', {}, async (service) => {
        const found = await listGaps(service);
        if (found.length === 0) print('There are no gaps.');
        for (const gap of found)
          print(
            `${describe(gap)} are recorded as lost, with ${count(await acknowledgeGap(service, gap))} corrections.`,
          );
        // Redis has forgotten the lost votes of voters who were evicted, but their later events may refer to them.
        const chains = new Differences();
        await verifyChains(service.log, chains, true, stop);
        if (chains.count > 0) print(`${count(chains.count)} votes that followed lost ones are corrected.`);
        if (chains.unmendable.size > 0) throw new OperatorError([...chains.unmendable].join('\n'));
      });
    });
}
