import { once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { chunks, nth, range } from '../../src/domain/collections.ts';
import { until } from '../../test/support/until.ts';
import { sendOpenLoop } from '../support/open-loop.ts';
import { Plaudit } from '../support/plaudit.ts';
import { peakRssMb } from '../support/processes.ts';
import { figure, percentile } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { audit } from '../support/system.ts';
import { API_KEY, BOARD } from '../support/wrk.ts';

const CLIENTS = 2000;
const CONNECT_AT_ONCE = 100;
const LIKES_PER_SECOND = 1000;

/** An update's staleness is the age of the oldest like that its client had not seen, from when that like was due. */
export const live: Row = async (stage) => {
  const plaudit = await Plaudit.start(stage);
  const dueTimes: number[] = [];
  const seen = range(stage.sized(CLIENTS)).fill(0);
  let staleness: number[] = [];

  const follow = async (client: number): Promise<void> => {
    const request = get(`${plaudit.url}/v1/boards/${BOARD}/live?id=i1`, {
      headers: { authorization: `Bearer ${API_KEY}` },
    });
    stage.defer(() => request.destroy());
    const [input] = await once(request, 'response');
    if (input.statusCode !== 200) throw new Error(`A live client got ${input.statusCode}.`);
    // A client that is cut off never sees the last like, which fails the run below.
    createInterface({ input })
      .on('error', () => undefined)
      .on('line', (line) => {
        const up = line.startsWith('data: ') ? JSON.parse(line.slice('data: '.length)).up : 0;
        if (up <= nth(seen, client)) return;
        staleness.push(performance.now() - nth(dueTimes, nth(seen, client)));
        seen[client] = up;
      });
  };
  for (const clients of chunks(range(seen.length), CONNECT_AT_ONCE)) await Promise.all(clients.map(follow));

  const results: number[][] = [];
  // The first run warms up.
  for (let run = 0; run <= stage.options.runs; run++) {
    staleness = [];
    await sendOpenLoop(plaudit.url, {
      perSecond: stage.sized(LIKES_PER_SECOND),
      seconds: stage.options.seconds,
      path: (_, dueAt) => `/v1/boards/${BOARD}/items/i1/votes/u${dueTimes.push(dueAt)}`,
    });
    await until(() => seen.every((up) => up === dueTimes.length), { what: 'every client to see the last like' });
    if (run > 0) results.push(staleness);
  }
  await plaudit.drained();
  await audit(plaudit, BOARD, [dueTimes.length]);

  const measure = `${figure(seen.length)} live clients, ${figure(stage.sized(LIKES_PER_SECOND))} likes a second on their item`;
  stage.report.value(
    `${measure}: staleness, p99`,
    results.map((run) => percentile(run, 0.99)),
    'ms',
    1000,
  );
  stage.report.value(`${measure}: staleness, most in any run`, [percentile(results.flat(), 1)], 'ms', 1000);
  stage.report.value(`${measure}: peak RSS of the API`, plaudit.pids.API.map(peakRssMb), 'MB', 200);
};
