import type { Command } from 'commander';
import { dropProjection } from '../../projector/replay/index.ts';
import { print } from '../output.ts';
import { asTool } from '../service.ts';
import { stopSignal } from '../stop-signal.ts';

export function addDrop(program: Command): void {
  program
    .command('drop')
    .description('forget a projection of your own, with its tables or keys')
    .argument('<projection>')
    .action(async (name: string) => {
      const stop = stopSignal();
      await asTool('use', {}, ({ projections }) => dropProjection(projections, name, stop));
      print(`${name} is dropped. A process that loads its code would build it again.`);
    });
}
