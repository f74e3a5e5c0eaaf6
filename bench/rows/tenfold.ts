import { nth } from '../../src/domain/collections.ts';
import { startSqlTransaction } from '../baselines/sql-transaction.ts';
import { alternate, preload, type Side, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { figure } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { ITEMS } from '../support/wrk.ts';
import { BATCHES } from './batches.ts';
import { HOT_LIST } from './hot-list.ts';
import { LIKES } from './likes.ts';
import { PAGE, STORED_VOTES, sqlPageBeside } from './page.ts';

async function filled(stage: Stage, times: number): Promise<Side<Plaudit>> {
  const [votes, items] = [stage.sized(STORED_VOTES * times), stage.sized(ITEMS * times)];
  const side = sideOf(
    await Plaudit.start(stage, { name: `Plaudit from ${figure(votes)} votes on ${figure(items)} items` }),
    { items },
  );
  await preload(side, votes);
  return side;
}

/** Ten times the stored votes and items, beside the usual size and beside SQL tables of the same tenfold size. */
export const tenfold: Row = async (stage) => {
  const [usual, large] = [await filled(stage, 1), await filled(stage, 10)];
  const compare = async (trial: Trial, baselines: Side[]): Promise<void> => {
    const measure = `${trial.measure}, ten times the data`;
    const series = await alternate(stage, { ...trial, measure }, [large, usual, ...baselines]);
    stage.report.ratio(measure, nth(series, 0), nth(series, 1));
    for (const baseline of series.slice(2)) stage.report.ratio(measure, nth(series, 0), baseline);
  };

  // Reads come first, because writes add to what is stored.
  await compare({ ...PAGE, timeShare: 1 / 2 }, [await sqlPageBeside(stage, large)]);
  await compare({ ...HOT_LIST, timeShare: 1 / 3 }, []);
  const transactions = sideOf(await startSqlTransaction(stage), large.load.audience);
  transactions.load.likes = large.load.likes;
  await compare({ ...LIKES, timeShare: 2 / 3 }, [transactions]);
  await compare(BATCHES, []);
};
