import { startBullmq } from '../baselines/bullmq.ts';
import { duel, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';

/** Sending is brief, because draining takes several times as long. */
export const BATCHES: Trial = {
  measure: 'Votes in batches of 500, end to end',
  requests: { kind: 'batch' },
  until: 'drained',
  timeShare: 1 / 8,
};

export const batches: Row = async (stage) => {
  const [plaudit, baseline] = await Promise.all([Plaudit.start(stage), startBullmq(stage)]);
  await duel(stage, BATCHES, [sideOf(plaudit), sideOf(baseline)], 2.3);
};
