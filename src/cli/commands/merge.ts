import type { Command } from 'commander';
import { UsageError } from '../../domain/errors.ts';
import { mergeItemsJob, mergeVotersJob } from '../../jobs/index.ts';
import { boardFlag, parseId } from '../flags.ts';
import { runJobCommand } from '../job-command.ts';

interface Flags {
  voter?: string;
  item?: string;
  board?: string;
  into: string;
}

export function addMerge(program: Command): void {
  program
    .command('merge')
    .description("move a voter's votes to another voter, or an item's to another item")
    .option('--voter <id>', 'the voter whose votes move, on every board', parseId)
    .option('--item <id>', 'the item whose votes move, and which is removed', parseId)
    .addOption(boardFlag("the item's board").makeOptionMandatory(false))
    .requiredOption('--into <id>', 'the voter or item that gets them', parseId)
    .action(async ({ voter, item, board, into }: Flags) => {
      if (voter !== undefined && item === undefined && board === undefined)
        await runJobCommand({}, mergeVotersJob, { voter, into });
      else if (voter === undefined && item !== undefined && board !== undefined)
        await runJobCommand({}, mergeItemsJob, { board, item, into });
      else throw new UsageError('Give either --voter, or --board and --item.');
    });
}
