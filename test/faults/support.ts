import { expect, onTestFinished } from 'vitest';
import type { Plaudit } from '../support/plaudit.ts';
import type { TestRedis } from '../support/servers/index.ts';
import { until } from '../support/until.ts';

/** Stops a server or a proxy when the test ends, after whatever was started later. */
export async function owned<T extends { stop(): Promise<unknown> }>(starting: Promise<T>): Promise<T> {
  const started = await starting;
  onTestFinished(async () => void (await started.stop()));
  return started;
}

export function expectRetryLater(answer: Awaited<ReturnType<Plaudit['request']>>, code: string) {
  expect(answer).toMatchObject({ status: 503, body: { code } });
  expect(Number(answer.headers.get('retry-after'))).toBeGreaterThan(0);
}

/** Repeats a request until it is answered 200, as a client does after a 503. */
export const retried = (plaudit: Plaudit, ...request: Parameters<Plaudit['ok']>) =>
  until(() => plaudit.ok(...request), { what: `${request[0]} ${request[1]} to succeed` });

export const warningsOf = ({ logs }: Plaudit) => logs.filter(({ level }) => level === 'warn').map(({ msg }) => msg);

/** How many scripts a server has run to their end. */
export async function scriptsRun(redis: TestRedis): Promise<number> {
  const lines = (await redis.call('INFO', 'commandstats')).matchAll(/cmdstat_eval\w*:calls=(\d+).*failed_calls=(\d+)/g);
  return [...lines].reduce((sum, [, calls, failed]) => sum + Number(calls) - Number(failed), 0);
}

/** Votes through every partition, and checks that every projection has followed. */
export async function expectWorking(plaudit: Plaudit) {
  const board = await plaudit.createBoard();
  await plaudit.ok('PUT', board.itemPath('item-0'), { owner: 'owner' });
  const votes = Array.from({ length: 120 }, (_, index) => ({ item: `item-${index % 40}`, voter: `u${index}` }));
  const { position } = await board.batch(votes);
  await plaudit.caughtUp();
  for (const order of ['top', 'hot']) {
    const ranking = await board.ranking(`order=${order}&limit=100&after=${position}`);
    expect(ranking.map(({ score }) => score)).toEqual(new Array(40).fill(3));
  }
  expect((await plaudit.ok('GET', `${board.path}/ranking?order=hot`)).items).toHaveLength(20);
  return board;
}
