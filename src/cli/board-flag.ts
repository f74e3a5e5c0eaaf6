import { InvalidArgumentError, Option } from 'commander';
import { boardName } from '../domain/ids.ts';

function parseBoard(text: string): string {
  const { data, error } = boardName.safeParse(text);
  if (error) throw new InvalidArgumentError(`A board's name ${error.issues[0]?.message}.`);
  return data;
}

export function boardFlag(description: string): Option {
  return new Option('--board <name>', description).argParser(parseBoard).makeOptionMandatory();
}
