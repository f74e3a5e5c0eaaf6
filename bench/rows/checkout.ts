import { duel, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row } from '../support/stage.ts';
import { LIKES } from './likes.ts';

/** As fast, within what two runs of the same code differ by. */
const TARGET = 0.97;

/** One process that runs the TypeScript source, against two that run the build. */
export const checkout: Row = async (stage) => {
  const [source, build] = await Promise.all([
    Plaudit.start(stage, { name: '`start` from a checkout', entry: 'bin/plaudit.js', together: true }),
    Plaudit.start(stage, { name: '`serve` and `work` from the build' }),
  ]);
  const measure = 'Single likes, end to end, with `start` from a checkout';
  await duel(stage, { ...LIKES, measure }, [sideOf(source), sideOf(build)], TARGET);
};
