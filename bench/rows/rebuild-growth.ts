import { nth } from '../../src/domain/collections.ts';
import { figure } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { startOnSyntheticLog } from '../support/synthetic-log.ts';
import { timeRebuild } from '../support/timed-rebuild.ts';
import { BOARD } from '../support/wrk.ts';

const SIZES = [1_000_000, 10_000_000];

/** One run of each size, from an empty generation. */
export const rebuildGrowth: Row = async (stage) => {
  const replays: number[] = [];
  for (const size of SIZES) {
    const { plaudit, events } = await startOnSyntheticLog(stage, stage.sized(size));
    const { seconds, replaySeconds, peakRssMb } = await timeRebuild(stage, plaudit, await plaudit.logged(BOARD));
    const measure = `Rebuild of \`counts\` from ${figure(events)} events`;
    stage.report.value(`${measure}: the replay`, [replaySeconds], 's');
    stage.report.value(`${measure}: the whole command`, [seconds], 's');
    stage.report.value(`${measure}: peak RSS`, [peakRssMb], 'MB', 300);
    replays.push(replaySeconds);
  }
  stage.report.value('Replaying ten times the events takes', [nth(replays, 1) / nth(replays, 0)], 'times as long');
};
