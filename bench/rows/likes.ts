import { startSqlTransaction } from '../baselines/sql-transaction.ts';
import { duel, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';

export const LIKES: Trial = { measure: 'Single likes, end to end', requests: { kind: 'single' }, until: 'drained' };

export const likes: Row = async (stage) => {
  const [plaudit, baseline] = await Promise.all([Plaudit.start(stage), startSqlTransaction(stage)]);
  await duel(stage, LIKES, [sideOf(plaudit), sideOf(baseline)], 3.2);
};
