import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { compactJob } from '../../jobs/index.ts';
import { boardFlag, type ProjectionFlags, parseTimeOrDate, withProjectionFlag } from '../flags.ts';
import { runJobCommand } from '../job-command.ts';

export function addCompact(program: Command): void {
  withProjectionFlag(program.command('compact'))
    .description("collapse a board's old history to its net effect, for good")
    .addOption(boardFlag('the board to compact'))
    .requiredOption('--before <time>', 'what was recorded before this time or date', parseTimeOrDate)
    .option('--to <folder>', 'first write that history there, as gzipped NDJSON by month')
    .action(async (flags: ProjectionFlags & { board: string; before: number; to?: string }) => {
      const { board, before } = flags;
      const to = flags.to === undefined ? undefined : { folder: resolve(flags.to), host: hostname() };
      await runJobCommand(flags, compactJob, { board, before, to });
    });
}
