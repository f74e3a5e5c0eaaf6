import { addVoter, startErasure } from '../support/jobs.ts';
import { quiet, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { peakRssMb } from '../support/processes.ts';
import type { Row } from '../support/stage.ts';
import { LIKES } from './likes.ts';

/** Enough to outlast the load, to which the erasure yields. */
const VOTES = 30_000;
const OTHER_BOARD = 'erased';

/** Single likes alone, and then while a large erasure runs. */
export const besideAJob: Row = async (stage) => {
  const { system: plaudit, load } = sideOf(await Plaudit.start(stage));
  const { connections, options } = stage;
  const rate = async (): Promise<number> => {
    const { startedAt, done } = await load.send(LIKES.requests, { connections, seconds: options.seconds });
    await plaudit.drained();
    return (done * 1000) / (Date.now() - startedAt);
  };
  await plaudit.createBoard(OTHER_BOARD);
  await rate();
  const alone: number[] = [];
  const beside: number[] = [];
  for (let run = 0; run < options.runs; run++) {
    await addVoter(plaudit, OTHER_BOARD, `leaver-${run}`, stage.sized(VOTES));
    await quiet(stage);
    alone.push(await rate());
    await quiet(stage);
    const job = await startErasure(plaudit, `leaver-${run}`);
    beside.push(await rate());
    if (!options.smoke && !(await job.isRunning()))
      throw new Error('The erasure ended before the load did. Pass fewer --seconds.');
    await job.seconds();
  }
  stage.report.ratio(
    'Single likes beside an erasure, end to end',
    { name: 'Plaudit', values: beside },
    { name: 'Plaudit without a job', values: alone },
    0.7,
  );
  stage.report.value('Peak RSS of a worker that also runs an erasure', plaudit.pids.Workers.map(peakRssMb), 'MB', 250);
};
