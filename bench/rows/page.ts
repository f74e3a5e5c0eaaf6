import { deepStrictEqual } from 'node:assert';
import { startSqlPage } from '../baselines/sql-page.ts';
import { copyLikes } from '../baselines/sql-tables.ts';
import { duel, preload, type Side, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row, Stage } from '../support/stage.ts';
import { BOARD } from '../support/wrk.ts';

export const STORED_VOTES = 100_000;
export const PAGE: Trial = {
  measure: "A page of 20 items with the viewer's votes",
  requests: { kind: 'page' },
  until: 'answered',
  timeShare: 2 / 3,
};

const CHECKED_PAGES = 50;

/** The SQL baseline on a copy of Plaudit's likes, once it is seen to give the same pages. */
export async function sqlPageBeside(stage: Stage, { system: plaudit, load }: Side<Plaudit>): Promise<Side> {
  await copyLikes(stage, plaudit.prefix);
  const baseline = sideOf(await startSqlPage(stage), load.audience);
  baseline.load.likes = load.likes;
  for (const { item, voter } of await stage.query<Record<string, Buffer>>(
    `SELECT item, voter FROM votes LIMIT ${CHECKED_PAGES}`,
  )) {
    const ids = new Set([String(item), 'i1', 'i2', 'i300', 'unknown']);
    const path = `/v1/boards/${BOARD}/items?id=${[...ids].join('&id=')}&voter=${voter}`;
    deepStrictEqual(await plaudit.call('GET', path), await (await fetch(baseline.system.url + path)).json());
  }
  return baseline;
}

export const page: Row = async (stage) => {
  const ours = sideOf(await Plaudit.start(stage));
  await preload(ours, stage.sized(STORED_VOTES));
  await duel(stage, PAGE, [ours, await sqlPageBeside(stage, ours)], 2.4);
};
