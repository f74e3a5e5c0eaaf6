import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { nth } from '../../src/domain/collections.ts';
import { tempDir } from '../../test/support/servers/index.ts';
import { Plaudit } from '../support/plaudit.ts';
import { figure } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { audit } from '../support/system.ts';
import { BOARD, ITEMS } from '../support/wrk.ts';
import { zipf } from '../support/zipf.ts';

const ROWS = 5_000_000;
const LIKES_PER_VOTER = 5;
const YEAR_2024_SECONDS = 1_704_067_200;

/** Counts what it writes in `likes`. No row repeats another. */
function* csv(rows: number, likes: number[]): Generator<string> {
  const itemOf = zipf(ITEMS);
  yield 'user_id,post_id,value,created_at\n';
  for (let row = 0, draws = 0, voter = 0; row < rows; voter++) {
    const items = new Set<number>();
    while (items.size < Math.min(LIKES_PER_VOTER, rows - row)) items.add(itemOf(draws++));
    for (const item of items) likes[item] = nth(likes, item) + 1;
    yield Array.from(items, (item) => `u${voter},i${item + 1},1,${YEAR_2024_SECONDS + row++}\n`).join('');
  }
}

/** Every row is appended, archived and counted. The other projections add nothing to the command's memory, so they are off. */
export const importFile: Row = async (stage) => {
  const rows = stage.sized(ROWS);
  const file = join(tempDir('import'), 'likes.csv');
  const likes = new Array<number>(ITEMS).fill(0);
  stage.defer(() => rm(file, { force: true }));
  const [plaudit] = await Promise.all([
    Plaudit.start(stage, { only: ['vote-log', 'counts'] }),
    pipeline(csv(rows, likes), createWriteStream(file)),
  ]);

  const { seconds, peakRssMb } = await plaudit.command(['import', file, '--board', BOARD]);
  await plaudit.drained();
  await audit(plaudit, BOARD, likes);

  const measure = `Import of ${figure(rows)} CSV rows, with only \`vote-log\` and \`counts\` running`;
  stage.report.value(`${measure}: peak RSS`, [peakRssMb], 'MB', 300);
  stage.report.value(`${measure}: rate`, [rows / seconds], 'rows a second');
};
