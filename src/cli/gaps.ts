import type { Command } from 'commander';
import type { Gap } from '../log/streams.ts';
import { acknowledgeGap, listGaps } from '../service/gaps.ts';
import { asTool, count, print } from './context.ts';

function describe({ partition, from, to }: Gap): string {
  return `Partition ${partition}: events ${from} to ${to}`;
}

export function addGaps(program: Command): void {
  const gaps = program.command('gaps').description('events that left a stream before they were archived');
  gaps
    .command('list')
    .description('show the gaps; exit 1 if there are any')
    .action(async () => {
      const found = await asTool({}, listGaps);
      print(found.length > 0 ? found.map((gap) => `${describe(gap)} are missing.`).join('\n') : 'There are no gaps.');
      if (found.length > 0) process.exitCode = 1;
    });
  gaps
    .command('acknowledge')
    .description("accept the loss, record it in the log with the lost events' net effect, and go on")
    .action(() =>
      asTool({}, async (service) => {
        const found = await listGaps(service);
        if (found.length === 0) print('There are no gaps.');
        for (const gap of found)
          print(
            `${describe(gap)} are recorded as lost, with ${count(await acknowledgeGap(service, gap))} corrections.`,
          );
      }),
    );
}
