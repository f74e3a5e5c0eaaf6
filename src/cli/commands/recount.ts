import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type Command, InvalidArgumentError } from 'commander';
import { printable } from '../../app/index.ts';
import { messageOf, OperatorError } from '../../domain/errors.ts';
import { idProblem, MAX_ID_BYTES } from '../../domain/ids.ts';
import { instant } from '../../domain/time.ts';
import { MAX_LEFT_OUT, type Recount, recountFile, recountJob, recountParams, recountResult } from '../../jobs/index.ts';
import { boardFlag } from '../flags.ts';
import { runJobCommand } from '../job-command.ts';
import { count, print } from '../output.ts';

/** The longest list, with CR LF after each id and a byte order mark. */
const MAX_LIST_BYTES = MAX_LEFT_OUT * (MAX_ID_BYTES + 2) + 3;
const FIGURES = ['rank', 'score', 'up', 'down'] as const;

interface Flags {
  board: string;
  asOf?: number;
  without?: string;
  log?: string;
  json?: true;
}

function parseMoment(text: string): number {
  const { data, error } = instant.safeParse(/^\d+$/.test(text) ? Number(text) : text);
  if (error) throw new InvalidArgumentError(`It ${error.issues[0]?.message}.`);
  return data;
}

async function readVoters(path: string): Promise<string[]> {
  const tooMany = new OperatorError(`${path} is too long. A recount leaves out at most ${count(MAX_LEFT_OUT)} voters.`);
  let lines: string[];
  try {
    const bytes = await buffer(createReadStream(path, { end: MAX_LIST_BYTES }));
    if (bytes.length > MAX_LIST_BYTES) throw tooMany;
    lines = new TextDecoder('utf-8', { fatal: true }).decode(bytes).split(/\r?\n/);
  } catch (error) {
    if (error === tooMany) throw error;
    throw new OperatorError(`Cannot read ${path}: ${messageOf(error)}. Give a UTF-8 file with one voter on each line.`);
  }
  for (const [index, voter] of lines.entries()) {
    const problem = voter && idProblem(voter);
    if (problem) throw new OperatorError(`${path}, line ${index + 1}: the voter ${problem}.`);
  }
  const voters = new Set(lines.filter(Boolean));
  if (voters.size > MAX_LEFT_OUT) throw tooMany;
  return [...voters];
}

function printTable({ board, asOf, items, events, digest }: Recount, leftOut: number): void {
  const rows = [
    [...FIGURES, 'item'],
    ...items.map((row) => {
      const kinds = Object.entries(row.kinds ?? {}).map(([kind, held]) => `${kind}: ${count(held)}`);
      const name = kinds.length > 0 ? `${row.item}  (${kinds.join(', ')})` : row.item;
      return [...FIGURES.map((figure) => count(row[figure])), printable(name)];
    }),
  ];
  const widths = FIGURES.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  for (const row of rows) print(row.map((cell, column) => cell.padStart(widths[column] ?? 0)).join('  '));
  print(`\nBoard: ${board}\nAs of: ${asOf}\nVoters left out: ${count(leftOut)}\nEvents: ${count(events)}`);
  print(`Digest: ${digest}`);
}

export function addRecount(program: Command): void {
  program
    .command('recount')
    .description('count a board again from the log, as of a past moment or without some voters')
    .addOption(boardFlag('the board to count'))
    .option('--as-of <time>', 'count what was recorded up to then: ISO 8601 with an offset, or Unix ms', parseMoment)
    .option('--without <file>', 'leave out these voters, one on each line')
    .option('--log <file>', 'read this NDJSON "export --what log", and no store')
    .option('--json', 'print the result as one line of JSON')
    .action(async ({ board, asOf, without, log, json }: Flags) => {
      const question = { board, asOf, without: without === undefined ? [] : await readVoters(without) };
      const show = (result: unknown): void =>
        json ? print(JSON.stringify(result)) : printTable(recountResult.parse(result), question.without.length);
      if (log === undefined) await runJobCommand({}, recountJob, recountParams(question), show);
      else show(await recountFile(log, question));
    });
}
