import { scanLog } from '../baselines/log-scan.ts';
import { quiet } from '../support/measure.ts';
import { figure } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { startOnSyntheticLog } from '../support/synthetic-log.ts';
import { type TimedRebuild, timeRebuild } from '../support/timed-rebuild.ts';
import { BOARD } from '../support/wrk.ts';

const EVENTS = 500_000;

export const rebuild: Row = async (stage) => {
  const { plaudit, events } = await startOnSyntheticLog(stage, stage.sized(EVENTS));
  const logged = await plaudit.logged(BOARD);
  const rebuilds: TimedRebuild[] = [];
  const scans: number[] = [];
  // The first round is not counted. It warms the scan, and leaves a full generation for the next to compare with.
  for (let run = 0; run <= stage.options.runs; run++) {
    const rebuilt = await timeRebuild(stage, plaudit, logged);
    await quiet(stage);
    const scanSeconds = await scanLog(stage, plaudit.prefix, events);
    if (run === 0) continue;
    rebuilds.push(rebuilt);
    scans.push(scanSeconds);
    console.error(`    run ${run}: replay ${figure(rebuilt.replaySeconds)} s, scan ${figure(scanSeconds)} s`);
  }

  const rates = (name: string, times: number[]) => ({ name, values: times.map((seconds) => events / seconds) });
  const scan = rates('Scanning the same log rows from SQL', scans);
  const [replays, wholes] = [
    rebuilds.map(({ replaySeconds }) => replaySeconds),
    rebuilds.map(({ seconds }) => seconds),
  ];
  const measure = `Rebuild of \`counts\` from ${figure(events)} events`;
  stage.report.ratio(`${measure}: the replay`, rates('Plaudit', replays), scan, 0.4);
  stage.report.ratio(`${measure}: the whole command`, rates('Plaudit', wholes), scan);
  stage.report.value(`${measure}: the replay`, replays, 's');
  stage.report.value(
    `${measure}: the whole command, which also starts, compares, and waits after the switch`,
    wholes,
    's',
  );
};
