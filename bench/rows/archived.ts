import { startSqlTransaction } from '../baselines/sql-transaction.ts';
import { duel, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';

const TRIAL: Trial = {
  measure: 'Single likes with `wait=archived`, end to end',
  requests: { kind: 'single', query: '?wait=archived' },
  until: 'drained',
};

export const archived: Row = async (stage) => {
  const [plaudit, baseline] = await Promise.all([Plaudit.start(stage), startSqlTransaction(stage)]);
  await duel(stage, TRIAL, [sideOf(plaudit), sideOf(baseline)], 2);
};
