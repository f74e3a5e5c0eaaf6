import { counts } from '../../../../projections/counts/projection.ts';
import type { Service } from '../../../app/index.ts';
import { iso } from '../../../domain/time.ts';
import { undoImports } from '../../../jobs/index.ts';
import { count, print, say } from '../../output.ts';
import { stopSignal } from '../../stop-signal.ts';
import { importReporter } from './output.ts';

export function undoAdvice(board: string, since: number): string {
  return `To take this import back: plaudit import --board ${board} --undo ${iso(since)}`;
}

export async function undo(service: Service, board: string, since: number, dryRun: boolean): Promise<void> {
  await service.log.catalog.currentRules(board);
  let seen = 0;
  const { onBatch, onWait } = importReporter(() => seen);
  const onPage = (rows: number): void => {
    seen = rows;
    onBatch([]);
  };
  const options = { board, since, dryRun, stop: stopSignal(), onWait, onPage };
  const { rows, undone, banned, positions } = await undoImports(service, options);
  await service.progress.applied(counts.name, positions);
  const found = `Imports changed ${count(rows)} ${rows === 1 ? 'vote' : 'votes'} on "${board}" since ${iso(since)}`;
  if (dryRun) return print(`${found}. Nothing was taken back.`);
  print(`${found}: ${count(undone)} taken back, ${count(rows - undone - banned)} changed or taken back before.`);
  if (banned === 0) return;
  say(
    `${count(banned)} are of banned voters. They do not count, but would come back with the ban's end: run this again then.`,
  );
}
