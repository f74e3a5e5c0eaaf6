import { type Command, Option } from 'commander';
import { EXPORTS, exportBoard } from '../../jobs/index.ts';
import { type WriteOptions, writeRows } from '../../transfer/index.ts';
import { boardFlag } from '../flags.ts';
import { count, say } from '../output.ts';
import { asTool } from '../service.ts';

interface Flags {
  board: string;
  what: (typeof EXPORTS)[number];
  format: WriteOptions['format'];
}

export function addExport(program: Command): void {
  program
    .command('export')
    .description("write a board's votes, items, counts or log to standard output")
    .addOption(boardFlag('the board to export'))
    .addOption(new Option('--what <data>', 'what to write').choices(EXPORTS).default('votes'))
    .addOption(new Option('--format <format>', 'how to write it').choices(['csv', 'ndjson']).default('csv'))
    .action(({ board, what, format }: Flags) =>
      asTool('look', {}, async (service) => {
        const onWait = (events: number): void => say(`Waiting for the workers to apply ${count(events)} events.`);
        const { columns, chunks } = await exportBoard(service, board, what, onWait);
        await writeRows(chunks, { format, columns }, process.stdout);
      }),
    );
}
