import { open } from 'node:fs/promises';
import { addAbortSignal, type Readable } from 'node:stream';
import type { Command } from 'commander';
import { counts } from '../../../../projections/counts/projection.ts';
import { printable, type Service } from '../../../app/index.ts';
import { messageOf, OperatorError, UsageError } from '../../../domain/errors.ts';
import { VoteImport } from '../../../jobs/index.ts';
import {
  addReadFlags,
  parseReadFlags,
  peek,
  Question,
  type ReadFlags,
  type ReadOptions,
  type Row,
  readFile,
  readQuery,
} from '../../../transfer/index.ts';
import { parseTimeOrDate } from '../../flags.ts';
import { count, print, say } from '../../output.ts';
import { asTool } from '../../service.ts';
import { stopSignal } from '../../stop-signal.ts';
import { type BoardFlags, targetOf, withBoardFlags } from './board.ts';
import { importReporter, importSummary, withCommands } from './output.ts';
import { undo, undoAdvice } from './undo.ts';

interface Flags extends BoardFlags {
  from?: string;
  query?: string;
  what?: string;
  source?: string;
  undo?: number;
  dryRun?: true;
}

interface Input {
  read(options: ReadOptions, stop: AbortSignal): AsyncIterable<Row[]>;
  close(): void;
}

async function openFile(path: string): Promise<Readable> {
  if (path === '-') return process.stdin;
  try {
    const file = await open(path);
    if (!(await file.stat()).isDirectory()) return file.createReadStream();
    await file.close();
    throw new Error('it is a folder');
  } catch (cause) {
    throw new OperatorError(`Cannot read ${path} (${messageOf(cause)}). Name a file, or "-" for standard input.`, {
      cause,
    });
  }
}

async function openInput(path: string | undefined, { from, query }: Flags): Promise<Input> {
  if (path !== undefined && from === undefined && query === undefined) {
    const file = await openFile(path);
    return { read: (options, stop) => readFile(addAbortSignal(stop, file), options), close: () => file.destroy() };
  }
  if (path !== undefined || !from || !query) {
    throw new UsageError('Name a file or "-" for standard input, or else pass both --from and --query.');
  }
  const ended = new AbortController();
  return {
    read: (options, stop) => readQuery(from, query, options, AbortSignal.any([stop, ended.signal])),
    close: () => ended.abort(),
  };
}

async function importRows(service: Service, input: Input, flags: Flags, readFlags: ReadFlags): Promise<void> {
  const { board, source = '', dryRun = false } = flags;
  const stop = stopSignal();
  const { rules, isNew, reading } = await targetOf(service, flags);
  const reporter = importReporter(() => job.totals.rows);
  const job: VoteImport = new VoteImport(service, { board, rules, source, dryRun, stop, ...reporter });
  const { totals } = job;
  const startedAt = service.stores.clock();
  const offerUndo = (): void => {
    if (totals.changed > 0 && !dryRun && readFlags.what !== 'items') say(undoAdvice(board, startedAt));
  };
  let skipped = 0;
  const onLayout = (layout: string): void => say(`Reading ${printable(layout)}`);
  try {
    // A board's mode is for good, so a file that is refused outright must not leave one behind.
    const { all } = await peek(input.read({ ...readFlags, ...reading, onLayout, onSkip: () => skipped++ }, stop), 1);
    if (isNew && !dryRun) {
      await service.log.catalog.configure(board, rules);
      say(`Created the ${rules.mode} board "${board}".`);
    }
    await job.run(all);
  } catch (error) {
    if (job.totals.rows > 0 && !dryRun) say(`Stopped after ${count(job.totals.rows)} rows, which stay imported.`);
    offerUndo();
    if (stop.aborted) throw stop.reason;
    throw error instanceof Question ? withCommands(error, process.argv.slice(2), isNew ? undefined : board) : error;
  }

  const visible = await service.progress.applied(counts.name, [...job.writer.positions.values()]);
  if (visible === 'timeout')
    say('Every row is archived, but the counts do not show them all yet. Follow the workers with: plaudit status');
  if (job.seams.overflowed) {
    say(
      'Too many rows were rejected to remember where. Import the corrected rows from a file of their own: ' +
        'correcting them in place, or with a flag, would import the rows after them a second time.',
    );
  }
  offerUndo();
  print(importSummary({ ...totals, skipped, board, dryRun, what: readFlags.what ?? 'votes', isQuery: !!flags.query }));
  if (totals.rejected > 0 || (totals.rows === 0 && skipped > 0)) process.exitCode = 1;
}

export function addImport(program: Command): void {
  const command = program
    .command('import')
    .description('load existing votes or items; safe to run again; exit 1 if a row is rejected')
    .argument('[file]', 'CSV, TSV, NDJSON, JSON, .xlsx or a printed table, plain or gzipped; "-" for standard input')
    .option('--from <url>', 'in place of a file: the MySQL or PostgreSQL database to read')
    .option('--query <sql>', 'the SELECT to run there');
  withBoardFlags(command)
    .option('--dry-run', 'check the rows and change nothing')
    .option('--undo <time>', "in place of a file: take back the board's imported votes since then", parseTimeOrDate)
    .option('--source <name>', 'sets apart different files that begin with the same rows');
  addReadFlags(command).action(async (path: string | undefined, flags: Flags) => {
    const { board, undo: since, dryRun = false } = flags;
    const role = dryRun ? 'look' : 'use';
    if (since !== undefined) {
      if (flags.what === 'items')
        throw new UsageError('--undo takes back votes only. Import the right items over the wrong ones.');
      if (path ?? flags.from)
        throw new UsageError('--undo reads no file or database: run it first, and then the import.');
      return asTool(role, {}, (service) => undo(service, board, since, dryRun));
    }
    const readFlags = parseReadFlags(flags);
    const input = await openInput(path, flags);
    try {
      await asTool(role, {}, (service) => importRows(service, input, flags, readFlags));
    } finally {
      // A pipe or a connection that is still open would keep the process alive.
      input.close();
    }
  });
}
