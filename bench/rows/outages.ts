import { nth, range } from '../../src/domain/collections.ts';
import { until } from '../../test/support/until.ts';
import { runOnce, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { peakRssMb } from '../support/processes.ts';
import { figure } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { API_KEY, BOARD } from '../support/wrk.ts';
import { LIKES } from './likes.ts';

const OUTAGE_TIME_SHARE = 2;

/** With the default lease. Returns the seconds until the other worker holds every partition. */
async function killOneOfTwo(stage: Stage): Promise<number> {
  const plaudit = await Plaudit.start(stage, { workers: 2 });
  const victim = nth(plaudit.pids.Workers, 0);
  const survivor = (await plaudit.status()).workers.find(({ pid }) => pid !== victim)?.id;
  process.kill(victim, 'SIGKILL');
  const started = performance.now();
  await until(async () =>
    (await plaudit.status()).projections.every(({ partitions }) =>
      partitions.every(({ holder }) => holder === survivor),
    ),
  );
  const seconds = (performance.now() - started) / 1000;
  await plaudit.stopWorkers();
  return seconds;
}

/** Sends likes that must all be refused. Returns how long each took, in seconds. */
async function refusals({ connections, options }: Stage, url: string): Promise<number[]> {
  const end = performance.now() + options.seconds * OUTAGE_TIME_SHARE * 1000;
  const times: number[] = [];
  const client = async (voter: number): Promise<void> => {
    for (let sent = performance.now(); sent < end; sent = performance.now()) {
      const response = await fetch(`${url}/v1/boards/${BOARD}/items/i1/votes/refused${voter}`, {
        method: 'PUT',
        headers: { authorization: `Bearer ${API_KEY}` },
      });
      const answer = await response.text();
      if (response.status !== 503) throw new Error(`Without Redis, a like got ${response.status} ${answer}`);
      times.push((performance.now() - sent) / 1000);
    }
  };
  await Promise.all(range(connections).map(client));
  return times;
}

export const outages: Row = async (stage) => {
  const takeovers: number[] = [];
  for (const _ of range(stage.options.runs)) takeovers.push(await killOneOfTwo(stage));
  stage.report.value("A killed worker's partitions have moved after", takeovers, 's', 10);

  const plaudit = await Plaudit.start(stage);
  const [api, redis] = [nth(plaudit.pids.API, 0), nth(plaudit.redisNodes, 0)];
  await runOnce(stage, sideOf(plaudit), LIKES, stage.options.seconds);
  stage.report.value('Peak RSS of the API before the outage', [peakRssMb(api)], 'MB');
  for (const [state, signal] of Object.entries({ frozen: 'SIGSTOP', dead: 'SIGKILL' })) {
    process.kill(redis.pid, signal);
    const times = await refusals(stage, plaudit.url);
    const slowest = times.reduce((a, b) => Math.max(a, b));
    stage.report.value(`Slowest of ${figure(times.length)} refusals with Redis ${state}`, [slowest], 's', 2);
    stage.report.value(`Peak RSS of the API with Redis ${state}`, [peakRssMb(api)], 'MB', 200);
  }
};
