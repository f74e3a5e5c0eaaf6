import { startSameBytes } from '../baselines/same-bytes.ts';
import { duel, preload, type Side, sideOf, type Trial } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import type { Row, Stage } from '../support/stage.ts';
import { API_KEY, BOARD } from '../support/wrk.ts';
import { STORED_VOTES } from './page.ts';

const PATH = '/ranking?order=hot';
export const HOT_LIST: Trial = {
  measure: "The hot list's first page",
  requests: { kind: 'get', path: PATH },
  until: 'answered',
  timeShare: 2 / 3,
};

async function sameBytesBeside(stage: Stage, plaudit: Plaudit): Promise<Side> {
  const response = await fetch(`${plaudit.url}/v1/boards/${BOARD}${PATH}`, {
    headers: { authorization: `Bearer ${API_KEY}` },
  });
  const body = await response.clone().json();
  if (body.items?.length !== 20) throw new Error(`The hot list's first page is not full: ${JSON.stringify(body)}`);
  return sideOf(await startSameBytes(stage, response));
}

export const hotList: Row = async (stage) => {
  const ours = sideOf(await Plaudit.start(stage));
  await preload(ours, stage.sized(STORED_VOTES));
  await duel(stage, HOT_LIST, [ours, await sameBytesBeside(stage, ours.system)], 0.85);
};
