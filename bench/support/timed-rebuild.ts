import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { quiet } from './measure.ts';
import type { Plaudit } from './plaudit.ts';
import type { Finished } from './processes.ts';
import type { Stage } from './stage.ts';
import type { Tally } from './system.ts';
import { BOARD, ITEMS } from './wrk.ts';

const GENERATION_POLL_MS = 5;

export interface TimedRebuild extends Finished {
  /** From the new generation's creation to the switch, without the comparison with the old one. */
  replaySeconds: number;
}

/** Runs `plaudit rebuild counts`, and checks the result against `logged`. */
export async function timeRebuild(stage: Stage, plaudit: Plaudit, logged: Tally): Promise<TimedRebuild> {
  await quiet(stage);
  const phases: { name: string; at: number }[] = [];
  let ended = false;
  // The command says nothing when it starts to replay.
  const created = async (): Promise<number> => {
    const building = `SELECT 1 FROM ${plaudit.prefix}_generations WHERE state = 'building'`;
    while (!ended && (await stage.query(building)).length === 0) await sleep(GENERATION_POLL_MS);
    return performance.now();
  };
  const command = plaudit.command(['rebuild', 'counts'], (line) => {
    const name = /^counts: (replaying|comparing|catching up|switching)/.exec(line)?.[1];
    if (name) phases.push({ name, at: performance.now() });
  });
  const [createdAt, finished] = await Promise.all([
    created(),
    command.finally(() => {
      ended = true;
    }),
  ]);

  const comparing = phases.findIndex(({ name }) => name === 'comparing');
  const [compareStart, compareEnd, switched] = [phases[comparing], phases[comparing + 1], phases.at(-1)];
  if (!compareStart || !compareEnd || switched?.name !== 'switching')
    throw new Error('The rebuild did not report its phases.');
  const counted = [...(await plaudit.counted(BOARD, ITEMS))].filter(([, likes]) => likes > 0);
  if (!isDeepStrictEqual(new Map(counted), logged)) throw new Error('The rebuilt counts differ from the SQL log.');
  return { ...finished, replaySeconds: (switched.at - createdAt - (compareEnd.at - compareStart.at)) / 1000 };
}
