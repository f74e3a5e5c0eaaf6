import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Service } from '../../../app/index.ts';
import { type BoardRules, boardRules, MODES, type Mode } from '../../../domain/boards.ts';
import { OperatorError, Refusal, UsageError } from '../../../domain/errors.ts';
import type { ReadOptions } from '../../../transfer/index.ts';
import { boardFlag, commaList } from '../../flags.ts';

// The board that an import fills, and creates if it is missing.

export interface BoardFlags {
  board: string;
  mode?: Mode;
  max?: number;
  kinds?: string[];
  perVoter?: number;
}

export interface Target {
  rules: BoardRules;
  isNew: boolean;
  /** What the reader has to know of the rules. */
  reading: Pick<ReadOptions, 'mode' | 'max' | 'unsetRules'>;
}

function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number.');
}

export function withBoardFlags(command: Command): Command {
  return command
    .addOption(boardFlag('the board that takes the rows'))
    .addOption(new Option('--mode <mode>', 'create the board if it is missing').choices(MODES))
    .option('--max <rating>', 'with --mode rating: the highest rating', wholeNumber)
    .option('--kinds <kinds>', 'with --mode reactions: the kinds, separated by commas (default: any emoji)', commaList)
    .option(
      '--per-voter <count>',
      'with --mode reactions: kinds that a voter may have on one item (default: 1)',
      wholeNumber,
    );
}

function newRules({ board, mode, max, kinds, perVoter }: BoardFlags): BoardRules {
  if (!mode)
    throw new OperatorError(`There is no board "${board}". To create it, add --mode with one of ${MODES.join(', ')}.`);
  if (mode === 'rating' && max === undefined)
    throw new UsageError('--mode rating needs the highest rating, as in --max 5.');
  const parsed = boardRules.safeParse({
    mode,
    ...(mode === 'rating' && { rating: { max } }),
    ...(mode === 'reactions' && { reactions: { kinds, perVoter } }),
  });
  if (parsed.success) return parsed.data;
  const flagOf = (rule: unknown): string => (rule === 'perVoter' ? 'per-voter' : String(rule));
  throw new UsageError(parsed.error.issues.map(({ path, message }) => `--${flagOf(path[1])}: ${message}`).join('\n'));
}

export async function targetOf({ log }: Service, flags: BoardFlags): Promise<Target> {
  const { board, mode, max, kinds, perVoter } = flags;
  const existing = await log.catalog.currentRules(board).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
  });
  const rules = existing ?? newRules(flags);
  if (mode && mode !== rules.mode) {
    throw new OperatorError(`"${board}" is in ${rules.mode} mode for good. Leave out --mode, or name a new board.`);
  }
  if (max !== undefined && max !== rules.rating?.max) {
    throw new OperatorError(
      `"${board}" takes no ratings up to ${max}. Leave out --max, or name a new board with --mode rating.`,
    );
  }
  if ((kinds || perVoter !== undefined) && rules.mode !== 'reactions') {
    throw new UsageError('--kinds and --per-voter need --mode reactions.');
  }
  const unset = (['kinds', 'perVoter'] as const).filter((rule) => flags[rule] === undefined);
  const unsetRules = !existing && rules.mode === 'reactions' ? unset : [];
  return { rules, isNew: !existing, reading: { mode: rules.mode, max: rules.rating?.max, unsetRules } };
}
