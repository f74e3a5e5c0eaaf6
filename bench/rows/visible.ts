import { nth } from '../../src/domain/collections.ts';
import { quiet, runOnce, sideOf } from '../support/measure.ts';
import { sendOpenLoop } from '../support/open-loop.ts';
import { Plaudit } from '../support/plaudit.ts';
import { info } from '../support/redis-stats.ts';
import { figure, percentile } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { audit } from '../support/system.ts';
import { ITEMS } from '../support/wrk.ts';
import { zipf } from '../support/zipf.ts';
import { LIKES } from './likes.ts';

const TIMED_BOARD = 'timed';
/** One like in this many waits until it is counted, and is timed. If all did, their reads would be another load. */
const PROBE_EVERY = 10;
/** Runs are this much longer than usual, and are pooled, so that each side meets its share of AOF rewrites. */
const TIME_SHARE = 2;

/** One side's likes, at half of its own peak. The peak is the end-to-end rate of single likes, measured here first. */
async function timedSide(stage: Stage, plaudit: Plaudit) {
  await plaudit.createBoard(TIMED_BOARD);
  const side = sideOf(plaudit);
  await runOnce(stage, side, LIKES, stage.options.seconds / 2);
  const perSecond = (await runOnce(stage, side, LIKES, stage.options.seconds)).rate / 2;
  const rewrites = async (): Promise<number> =>
    Number((await info(nth(plaudit.redisNodes, 0), 'persistence')).aof_rewrites);
  const itemOf = zipf(ITEMS);
  const likes = new Array<number>(ITEMS).fill(0);
  let voters = 0;

  const send = async (seconds: number, delays: number[]): Promise<void> => {
    await quiet(stage);
    await sendOpenLoop(plaudit.url, {
      perSecond,
      seconds,
      path(index) {
        const item = itemOf(++voters);
        likes[item] = nth(likes, item) + 1;
        return `/v1/boards/${TIMED_BOARD}/items/i${item + 1}/votes/u${voters}${index % PROBE_EVERY ? '' : '?wait=visible'}`;
      },
      onAnswer: (index, ms) => void (index % PROBE_EVERY || delays.push(ms)),
    });
    await plaudit.drained();
  };
  await send(stage.options.seconds / 2, []);
  const rewritesBefore = await rewrites();
  const delays: number[] = [];
  return {
    run: (): Promise<void> => send(stage.options.seconds * TIME_SHARE, delays),
    async p99(): Promise<number> {
      await audit(plaudit, TIMED_BOARD, likes);
      stage.report.add('Write to visible count, open loop at half the peak', {
        Side: plaudit.name,
        'Likes a second': figure(perSecond),
        'p50, ms': figure(percentile(delays, 0.5)),
        'p99, ms': figure(percentile(delays, 0.99)),
        'AOF rewrites': figure((await rewrites()) - rewritesBefore),
      });
      return percentile(delays, 0.99);
    },
  };
}

export const visible: Row = async (stage) => {
  const now = await timedSide(stage, await Plaudit.start(stage));
  const before = await timedSide(stage, await Plaudit.release1(stage));
  for (let run = 0; run < stage.options.runs; run++)
    for (const side of run % 2 ? [before, now] : [now, before]) await side.run();
  stage.report.share('Write to visible count at half the peak, p99 in ms', await now.p99(), await before.p99(), 1 / 5);
};
