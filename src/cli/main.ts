import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { causesOf, OperatorError, Outage, Refusal, UsageError } from '../domain/errors.ts';
import { BadStatement } from '../stores/sql/store.ts';
import { addCompact } from './commands/compact.ts';
import { addDeadLetters } from './commands/dead-letters.ts';
import { addDeleteBoard } from './commands/delete-board.ts';
import { addDemo } from './commands/demo.ts';
import { addDistribute } from './commands/distribute.ts';
import { addDoctor } from './commands/doctor.ts';
import { addDrop } from './commands/drop.ts';
import { addErase } from './commands/erase.ts';
import { addExport } from './commands/export.ts';
import { addGaps } from './commands/gaps.ts';
import { addImport } from './commands/import/command.ts';
import { addMerge } from './commands/merge.ts';
import { addMigrate } from './commands/migrate.ts';
import { addRebuild } from './commands/rebuild.ts';
import { addRecount } from './commands/recount.ts';
import { addRestore } from './commands/restore.ts';
import { addServe } from './commands/serve.ts';
import { addStart } from './commands/start.ts';
import { addStatus } from './commands/status.ts';
import { addVerify } from './commands/verify.ts';
import { addWork } from './commands/work.ts';
import { withEnvironmentFlags } from './environment.ts';
import { say } from './output.ts';
import { keepTicksFast, tuneHeap } from './tune-v8.ts';

const COMMANDS = [
  addStart,
  addServe,
  addWork,
  addMigrate,
  addDistribute,
  addStatus,
  addDoctor,
  addRebuild,
  addVerify,
  addRestore,
  addCompact,
  addGaps,
  addDeadLetters,
  addDrop,
  addErase,
  addMerge,
  addDeleteBoard,
  addImport,
  addExport,
  addRecount,
  addDemo,
];

function exitCodeFor(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof OperatorError || error instanceof Refusal) say(error.message);
  else if (error instanceof Outage || error instanceof BadStatement) say(causesOf(error).join(' '));
  else say(error instanceof Error && error.stack ? error.stack : String(error));
  return error instanceof UsageError ? 2 : 1;
}

// `plaudit export | head` is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : exitCodeFor(error)),
);

tuneHeap();
keepTicksFast();
const { version } = createRequire(import.meta.url)('plaudit/package.json');
const program = withEnvironmentFlags(new Command('plaudit'))
  .description('Likes, votes and rankings that are fast and never wrong. Settings come from the environment.')
  .version(version)
  .showHelpAfterError('Add --help to see the options.')
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program);
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}
