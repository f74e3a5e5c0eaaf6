import { startNoIo } from '../baselines/no-io.ts';
import { duel, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';

const TRIAL: Trial = {
  measure: 'Single likes accepted, API alone',
  requests: { kind: 'single' },
  until: 'answered',
  timeShare: 2 / 3,
};

export const accepted: Row = async (stage) => {
  // Nothing is archived without a worker, so the default backlog would fill.
  const deployment = { workers: 0, env: { PLAUDIT_MAX_BACKLOG: '1000000000' } };
  const [plaudit, baseline] = await Promise.all([Plaudit.start(stage, deployment), startNoIo(stage)]);
  const ours = sideOf(plaudit);
  await duel(stage, TRIAL, [ours, sideOf(baseline)], 0.7);
  // One event made the board.
  const appended = (await plaudit.status()).partitions.reduce((sum, { head }) => sum + (head ?? 0), -1);
  if (appended !== ours.load.total)
    throw new Error(`${ours.load.total} likes were acknowledged, but ${appended} appended.`);
};
