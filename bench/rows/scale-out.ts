import { nth } from '../../src/domain/collections.ts';
import { alternate, type Side, sideOf } from '../support/measure.ts';
import { type Deployment, Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';
import { BATCHES } from './batches.ts';
import { LIKES } from './likes.ts';

const MAX_GROWTH = 1.15;
const DEPLOYMENTS: Deployment[] = [
  { name: 'Plaudit, one worker, one Redis' },
  { name: 'Plaudit, four workers, one Redis', workers: 4 },
  { name: 'Plaudit, one worker, a Cluster of three masters', cluster: true },
];

/** More processes on one machine bring no more cores, so what is compared is the cost of a vote, not the rate. */
export const scaleOut: Row = async (stage) => {
  const sides: Side[] = [];
  for (const deployment of DEPLOYMENTS) sides.push(sideOf(await Plaudit.start(stage, deployment)));
  // Single likes leave each of four workers small commits. Batches keep every worker's commits full.
  for (const trial of [BATCHES, LIKES]) {
    const series = await alternate(stage, trial, sides);
    for (const { name, cpu } of series.slice(1)) {
      const ratios = cpu.map((total, run) => total / nth(nth(series, 0).cpu, run));
      stage.report.value(
        `${trial.measure}, CPU for each: ${name}`,
        ratios,
        'times that of one worker and one Redis',
        MAX_GROWTH,
      );
    }
  }
};
