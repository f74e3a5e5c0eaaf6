import { setTimeout as sleep } from 'node:timers/promises';
import { quiet, runOnce, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { cpuMicroseconds, peakRssMb } from '../support/processes.ts';
import type { Row } from '../support/stage.ts';
import { BATCHES } from './batches.ts';
import { LIKES } from './likes.ts';

const IDLE_TIME_SHARE = 2;
const BURSTS = 4;

export const footprint: Row = async (stage) => {
  const { seconds } = stage.options;
  const side = sideOf(await Plaudit.start(stage));
  const { API, Workers } = side.system.pids;
  const processes = Object.entries({ 'an API process': API, 'a worker': Workers });
  for (const [load, trial] of Object.entries({ 'single likes': LIKES, 'bursts of batches of 500': BATCHES })) {
    for (let burst = 0; burst < (trial === BATCHES ? BURSTS : 1); burst++)
      await runOnce(stage, side, trial, seconds * (trial.timeShare ?? 1));
    for (const [name, pids] of processes)
      stage.report.value(`Peak RSS of ${name} under ${load}`, pids.map(peakRssMb), 'MB', 200);
  }

  await quiet(stage);
  const idleSeconds = seconds * IDLE_TIME_SHARE;
  await Promise.all(
    processes.map(async ([name, pids]) => {
      const before = cpuMicroseconds(pids);
      await sleep(idleSeconds * 1000);
      const share = (cpuMicroseconds(pids) - before) / (idleSeconds * 1e6);
      stage.report.value(`CPU of ${name} when idle`, [share * 100], '% of a core', 2);
    }),
  );
};
