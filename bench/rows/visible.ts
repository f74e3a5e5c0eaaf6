import { nth } from '../../src/domain/collections.ts';
import { quiet, runOnce, sideOf } from '../support/measure.ts';
import { sendOpenLoop } from '../support/open-loop.ts';
import { Plaudit } from '../support/plaudit.ts';
import { figure, percentile } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { audit } from '../support/system.ts';
import { ITEMS } from '../support/wrk.ts';
import { zipf } from '../support/zipf.ts';
import { LIKES } from './likes.ts';

const TIMED_BOARD = 'timed';
/** One like in this many waits until it is counted, and is timed. If all did, their reads would be another load. */
const PROBE_EVERY = 10;

/** The peak is the end-to-end rate of single likes, measured here first. */
export const visible: Row = async (stage) => {
  const { runs, seconds } = stage.options;
  const plaudit = await Plaudit.start(stage);
  await plaudit.createBoard(TIMED_BOARD);
  const side = sideOf(plaudit);
  await runOnce(stage, side, LIKES, seconds / 2);
  const perSecond = (await runOnce(stage, side, LIKES, seconds)).rate / 2;

  const itemOf = zipf(ITEMS);
  const likes = new Array<number>(ITEMS).fill(0);
  let voters = 0;
  const timeLikes = async (duration: number): Promise<number[]> => {
    await quiet(stage);
    const delays: number[] = [];
    await sendOpenLoop(plaudit.url, {
      perSecond,
      seconds: duration,
      path(index) {
        const item = itemOf(++voters);
        likes[item] = nth(likes, item) + 1;
        return `/v1/boards/${TIMED_BOARD}/items/i${item + 1}/votes/u${voters}${index % PROBE_EVERY ? '' : '?wait=visible'}`;
      },
      onAnswer: (index, ms) => void (index % PROBE_EVERY || delays.push(ms)),
    });
    await plaudit.drained();
    return delays;
  };
  await timeLikes(seconds / 2);
  const results: number[][] = [];
  for (let run = 0; run < runs; run++) results.push(await timeLikes(seconds));
  await audit(plaudit, TIMED_BOARD, likes);

  const measure = `Write to visible count, open loop at ${figure(perSecond)} likes a second (half the peak)`;
  stage.report.value(
    `${measure}: p50`,
    results.map((delays) => percentile(delays, 0.5)),
    'ms',
  );
  stage.report.value(
    `${measure}: p99`,
    results.map((delays) => percentile(delays, 0.99)),
    'ms',
    50,
  );
};
