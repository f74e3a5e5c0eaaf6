import { startScriptAndQueue } from '../baselines/script-and-queue.ts';
import { duel, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';
import { LIKES } from './likes.ts';

export const queued: Row = async (stage) => {
  const [plaudit, baseline] = await Promise.all([Plaudit.start(stage), startScriptAndQueue(stage)]);
  await duel(stage, LIKES, [sideOf(plaudit), sideOf(baseline)]);
};
