// Flags, and parsers of flags, that several commands take.

import { type Command, InvalidArgumentError, Option } from 'commander';
import { boardName, idProblem } from '../domain/ids.ts';
import { instant } from '../domain/time.ts';

function parseBoard(text: string): string {
  const { data, error } = boardName.safeParse(text);
  if (error) throw new InvalidArgumentError(`A board's name ${error.issues[0]?.message}.`);
  return data;
}

export function boardFlag(description: string): Option {
  return new Option('--board <name>', description).argParser(parseBoard).makeOptionMandatory();
}

export function commaList(text: string, earlier: string[] = []): string[] {
  const values = text
    .split(',')
    .map((part) => part.trim())
    .filter(Boolean);
  if (values.length === 0) throw new InvalidArgumentError('Give one or more values, separated by commas.');
  return [...earlier, ...values];
}

export interface ProjectionFlags {
  projections?: string[];
}

export function withProjectionFlag(command: Command): Command {
  return command.option(
    '--projections <modules>',
    'your own projections: .ts or .js files, in addition to PLAUDIT_PROJECTIONS',
    commaList,
  );
}

export function parseId(text: string): string {
  const problem = idProblem(text);
  if (problem) throw new InvalidArgumentError(`It ${problem}.`);
  return text;
}

export function parseTimeOrDate(text: string): number {
  const { data } = instant.safeParse(/^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00:00Z` : text);
  if (data === undefined) throw new InvalidArgumentError('Give a time such as 2024-03-25T14:15:00Z, or a date.');
  return data;
}

export function wholeNumberFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}
