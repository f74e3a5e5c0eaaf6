import { nth } from '../../src/domain/collections.ts';
import { formatCheckpoint } from '../../src/domain/positions.ts';
import { addVoter, startErasure } from '../support/jobs.ts';
import { Plaudit } from '../support/plaudit.ts';
import { peakRssMb } from '../support/processes.ts';
import { figure } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { startOnSyntheticLog } from '../support/synthetic-log.ts';
import { BOARD } from '../support/wrk.ts';

const SIZES = [1_000_000, 10_000_000];
const FEW_VOTES = 100;
const MANY_VOTES = 200_000;

/** Projecting ten million events would take many minutes. An erasure reads the log through, but projections by key. */
async function skipToHeads(stage: Stage, plaudit: Plaudit): Promise<void> {
  const { partitions, projections } = await plaudit.status();
  for (const { partition, epoch, head } of partitions) {
    const place = { epoch: epoch ?? 0, seq: head ?? 0 };
    await stage.query(`UPDATE ${plaudit.prefix}_checkpoints SET epoch = ?, seq = ? WHERE part = ?`, [
      place.epoch,
      place.seq,
      partition,
    ]);
    // Or the worker would fold them all beside the erasure.
    await stage.query(`REPLACE INTO ${plaudit.prefix}_snapshots (part, seq, version, timed_from) VALUES (?, ?, 1, 0)`, [
      partition,
      place.seq,
    ]);
    for (const shard of projections.flatMap(({ keyPrefixes }) => keyPrefixes))
      await nth(plaudit.redisNodes, 0).call('SET', `${shard}_checkpoint:${partition}`, formatCheckpoint(place));
  }
}

export const erasure: Row = async (stage) => {
  for (const size of SIZES) {
    const { plaudit, events } = await startOnSyntheticLog(stage, stage.sized(size));
    await skipToHeads(stage, plaudit);
    await plaudit.startWorker({});
    const times: number[] = [];
    for (let run = 0; run < stage.options.runs; run++) {
      await addVoter(plaudit, BOARD, `leaver-${run}`, FEW_VOTES);
      times.push(await (await startErasure(plaudit, `leaver-${run}`)).seconds());
    }
    const measure = `Erasing a voter with ${FEW_VOTES} votes, beside ${figure(events)} events that are only in the SQL log`;
    stage.report.value(measure, times, 's', 10);
    await plaudit.stopWorkers();
  }
};

export const largeErasure: Row = async (stage) => {
  const plaudit = await Plaudit.start(stage);
  const votes = stage.sized(MANY_VOTES);
  await addVoter(plaudit, BOARD, 'leaver', votes);
  const measure = `Erasing a voter with ${figure(votes)} votes`;
  stage.report.value(measure, [await (await startErasure(plaudit, 'leaver')).seconds()], 's');
  stage.report.value(`${measure}: peak RSS of the worker`, plaudit.pids.Workers.map(peakRssMb), 'MB', 250);
};
