import type { Command } from 'commander';
import { printable } from '../../app/index.ts';
import { OperatorError, UsageError } from '../../domain/errors.ts';
import { iso } from '../../domain/time.ts';
import { listDeadLetters, releaseDeadLetter } from '../../projector/replay/index.ts';
import { type ProjectionFlags, withProjectionFlag } from '../flags.ts';
import { print } from '../output.ts';
import { asTool } from '../service.ts';

const DONE = { retry: 'applied', discard: 'discarded' };

async function release(
  action: 'retry' | 'discard',
  names: string[],
  flags: ProjectionFlags & { all?: true },
): Promise<void> {
  if ((names.length === 0) === (flags.all === undefined))
    throw new UsageError('Name dead letters or projections, or pass --all.');
  await asTool('use', flags, async ({ projections }) => {
    const letters = await listDeadLetters(projections);
    const unknown = names.find(
      (name) => !projections.generations.find(name, 'active') && !letters.some(({ id }) => id === name),
    );
    if (unknown)
      throw new OperatorError(`"${unknown}" is neither a dead letter nor a projection. See: plaudit dead-letters list`);
    const chosen = letters.filter(
      ({ id, projection }) => flags.all || names.includes(id) || names.includes(projection),
    );
    if (chosen.length === 0) print('There are no dead letters.');
    for (const letter of chosen) {
      const error = await releaseDeadLetter(projections, letter, action);
      print(printable(`${letter.id} ${error === undefined ? DONE[action] : `rejected again: ${error}`}`));
      if (error !== undefined) process.exitCode = 1;
    }
  });
}

export function addDeadLetters(program: Command): void {
  const deadLetters = program.command('dead-letters').description('events that your own projections could not apply');
  withProjectionFlag(deadLetters.command('list'))
    .description('show them with their errors')
    .argument('[projection]')
    .option('--json', 'print them as JSON')
    .action(async (only: string | undefined, flags: { json?: true }) => {
      const letters = await asTool('look', {}, ({ projections }) => listDeadLetters(projections, only));
      if (flags.json)
        return print(
          JSON.stringify(
            letters.map((letter) => ({ ...letter, parkedAt: iso(letter.parkedAt) })),
            null,
            2,
          ),
        );
      if (letters.length === 0) print('There are no dead letters.');
      for (const { id, parkedAt, error, event } of letters)
        print(`${id}  ${iso(parkedAt)}  ${printable(error)}\n  ${printable(JSON.stringify(event))}`);
    });
  for (const [action, description] of [
    ['retry', 'apply them now'],
    ['discard', 'give them up; they stay in the log'],
  ] as const) {
    withProjectionFlag(deadLetters.command(action))
      .description(description)
      .argument('[ids or projections...]')
      .option('--all', 'every dead letter')
      .action((names: string[], flags: ProjectionFlags) => release(action, names, flags));
  }
}
