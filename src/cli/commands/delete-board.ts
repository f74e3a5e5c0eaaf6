import type { Command } from 'commander';
import { UsageError } from '../../domain/errors.ts';
import { deleteBoardJob } from '../../jobs/index.ts';
import { boardFlag, type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { runJobCommand } from '../job-command.ts';

export function addDeleteBoard(program: Command): void {
  withProjectionFlag(program.command('delete-board'))
    .description('delete a board and all its data, for good')
    .addOption(boardFlag('the board to delete'))
    .requiredOption('--confirm <name>', "the board's name again")
    .action(async (flags: ProjectionFlags & { board: string; confirm: string }) => {
      const { board, confirm } = flags;
      if (confirm !== board)
        throw new UsageError(`--confirm must be the board's name, "${board}". Nothing was deleted.`);
      await runJobCommand(flags, deleteBoardJob, { board });
    });
}
