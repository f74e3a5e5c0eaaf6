import { printable } from '../../../app/index.ts';
import { OperatorError } from '../../../domain/errors.ts';
import type { ImportOptions, VoteImport } from '../../../jobs/index.ts';
import { type Question, shellWords } from '../../../transfer/index.ts';
import { count, say } from '../../output.ts';

const PROGRESS_EVERY_MS = 2000;
const WAITING_EVERY_MS = 10_000;

export function importReporter(rowsDone: () => number): Pick<ImportOptions, 'onBatch' | 'onWait'> {
  let progress = { at: performance.now(), rows: 0 };
  let waitingAt = Number.NEGATIVE_INFINITY;
  return {
    onBatch(rejections) {
      if (rejections.length > 0) {
        say(rejections.map(({ line, problem }) => `Line ${line}: ${printable(problem)}`).join('\n'));
      }
      const now = { at: performance.now(), rows: rowsDone() };
      if (now.at - progress.at < PROGRESS_EVERY_MS) return;
      const perSecond = Math.round((1000 * (now.rows - progress.rows)) / (now.at - progress.at));
      say(`${count(now.rows)} rows, ${count(perSecond)} a second`);
      progress = now;
    },
    onWait({ message }) {
      if (performance.now() - waitingAt < WAITING_EVERY_MS) return;
      waitingAt = performance.now();
      say(`Waiting to go on: ${message}`);
    },
  };
}

type Summary = VoteImport['totals'] & {
  skipped: number;
  board: string;
  what: 'votes' | 'items';
  dryRun: boolean;
  isQuery: boolean;
};

export function importSummary({ rows, changed, rejected, skipped, board, what, dryRun, isQuery }: Summary): string {
  const inRows = (number: number): string => `${count(number)} ${number === 1 ? 'row' : 'rows'}`;
  if (rows === 0) {
    const why = skipped > 0 ? ` that --where and --map let through: they left out ${inRows(skipped)}` : '';
    return `The ${isQuery ? 'query gave' : 'file held'} no ${what}${why}. Nothing was imported.`;
  }
  const read = `${inRows(rows + skipped)} for "${board}"`;
  const rest = `${skipped > 0 ? `${count(skipped)} left out, ` : ''}${count(rejected)} rejected`;
  if (dryRun) return `Checked ${read}: ${count(rows - rejected)} valid, ${rest}. Nothing was imported.`;
  return what === 'items'
    ? `Read ${read}: ${count(changed)} registered an item, ${rest}.`
    : `Read ${read}: ${count(changed)} changed a vote, ${count(rows - changed - rejected)} changed nothing, ${rest}.`;
}

const REPEATABLE = ['--where', '--ignore'];

/** The arguments with these flags in place of earlier ones of the same name. */
function replacing(args: string[], flags: string[]): string[] {
  const replaced = flags.filter(
    (word, index) => word.startsWith('--') && !REPEATABLE.includes(word) && flags[index + 1],
  );
  const goes = (word = ''): boolean => replaced.includes(word);
  return [...args.filter((word, index) => !goes(word.split('=')[0]) && !goes(args[index - 1])), ...flags];
}

/** Adds the whole command for each reading. `fixedBoard` exists already, so a reading with other rules needs another. */
export function withCommands(question: Question, args: string[], fixedBoard: string | undefined): OperatorError {
  const safe = args.map((word) =>
    /^(?:--from=)?\w+:\/\//.test(word)
      ? word.replace(/(:\/\/[^:/]*:).*@/, '$1PASSWORD@').replace(/(password=)[^&]*/gi, '$1PASSWORD')
      : word,
  );
  const commands = question.readings.map(({ meaning, flags }) => {
    const needsBoard = fixedBoard !== undefined && (flags.includes('--mode') || flags.includes('--max'));
    const mode = flags.includes('--mode') ? [] : ['--mode', 'rating'];
    const all = needsBoard ? [...flags, ...mode, '--board', `${fixedBoard.slice(0, 60)}-new`] : flags;
    return `\n${meaning}:\n  plaudit ${shellWords(replacing(safe, all))}`;
  });
  return new OperatorError([question.message, ...commands].join('\n'), { cause: question });
}
