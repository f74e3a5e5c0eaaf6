import { startSqlTransaction } from '../baselines/sql-transaction.ts';
import { duel, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';

const TRIAL: Trial = {
  measure: 'Single likes on one item, end to end',
  requests: { kind: 'single' },
  until: 'drained',
};

export const oneItem: Row = async (stage) => {
  const [plaudit, baseline] = await Promise.all([Plaudit.start(stage), startSqlTransaction(stage)]);
  await duel(stage, TRIAL, [sideOf(plaudit, { items: 1 }), sideOf(baseline, { items: 1 })], 5);
};
