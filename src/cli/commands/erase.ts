import { type Command, Option } from 'commander';
import { z } from 'zod';
import { eraseJob } from '../../jobs/index.ts';
import { type ProjectionFlags, parseId, withProjectionFlag } from '../flags.ts';
import { runJobCommand } from '../job-command.ts';
import { say } from '../output.ts';

export function addErase(program: Command): void {
  withProjectionFlag(program.command('erase'))
    .description('remove an id from every store, as voter and as owner; exit 1 if a search still finds it')
    .argument('<voter>', 'the id', parseId)
    .addOption(
      new Option('--votes <what>', 'take their votes back, or leave the counts under random ids')
        .choices(['remove', 'keep'])
        .makeOptionMandatory(),
    )
    .action(async (voter: string, flags: ProjectionFlags & { votes: 'remove' | 'keep' }) => {
      const result = await runJobCommand(flags, eraseJob, { voter, votes: flags.votes });
      if (z.object({ clean: z.boolean() }).parse(result).clean) return;
      say('A projection of your own still holds the id. Run a worker with it, which rebuilds it, or drop it.');
      process.exitCode = 1;
    });
}
