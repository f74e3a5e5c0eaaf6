import { readFileSync } from 'node:fs';
import { expect, inject, onTestFinished, test } from 'vitest';
import { KEYS, picky, scrape } from '../console/support.ts';
import { addHook } from '../delivery/support.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { startProxy } from '../support/proxy.ts';
import { until } from '../support/until.ts';

const VOTE = 'method="PUT",route="/v1/boards/:board/items/:item/votes/:voter"';
const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const likes = (count: number) => Array.from({ length: count }, (_, n) => ({ item: 'a', voter: `v${n}` }));
const eventually = (assertion: () => Promise<void>) => until(() => assertion().then(() => true));

test('only the admin key reads the metrics', async () => {
  const plaudit = await startPlaudit(installation('mysql', KEYS), { worker: false });
  const answer = (token?: string | null) => plaudit.request('GET', '/metrics', undefined, { token });
  expect((await answer(null)).status).toBe(401);
  expect((await answer(KEYS.PLAUDIT_API_KEYS)).status).toBe(403);
  expect((await answer()).headers.get('content-type')).toContain('text/plain; version=0.0.4');
});

test('requests and votes are counted, and no label holds anything that a caller chose', async () => {
  const plaudit = await startPlaudit(installation(), { worker: false });
  const board = await plaudit.createBoard({ mode: 'like' }, 'chosen-board');
  for (const value of [1, 1, -1])
    await plaudit.request('PUT', board.votePath('chosen-item', 'chosen-voter'), { value });
  await board.batch(likes(10));
  await plaudit.request('GET', '/chosen-path');
  await plaudit.request('PATCH', '/chosen-too');

  const metrics = await scrape(plaudit);
  expect(metrics).toMatchObject({
    [`plaudit_http_requests_total{${VOTE},status="200"}`]: 2,
    [`plaudit_http_requests_total{${VOTE},status="400"}`]: 1,
    [`plaudit_http_request_duration_seconds_bucket{le="+Inf",${VOTE}}`]: 3,
    'plaudit_http_requests_total{method="other",route="unmatched",status="404"}': 2,
    'plaudit_votes_total{outcome="changed"}': 11,
    'plaudit_votes_total{outcome="unchanged"}': 1,
    'plaudit_votes_total{outcome="refused"}': 1,
  });
  expect(metrics[`plaudit_http_request_duration_seconds_sum{${VOTE}}`]).toBeGreaterThan(0);
  expect(metrics.process_resident_memory_bytes).toBeGreaterThan(0);
  expect(Object.keys(metrics).filter((series) => series.includes('chosen'))).toEqual([]);
});

test("lag, leases and dead letters follow the workers, and a worker's totals outlive it", async () => {
  let now = Date.now();
  const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_MAX_BACKLOG: '400', PLAUDIT_LEASE_MS: '2000' }), {
    worker: false,
    clock: () => now,
    projections: [picky(new Set(['bad']))],
  });
  await (await plaudit.createBoard()).batch([...likes(8), { item: 'bad', voter: 'v' }]);
  now += 42_000;
  const behind = await scrape(plaudit);
  expect(behind).toMatchObject({
    plaudit_workers: 0,
    plaudit_backlog_events: 10,
    plaudit_backlog_limit_events: 400,
    'plaudit_projection_lag_events{projection="counts"}': 10,
    'plaudit_projection_lag_seconds{projection="counts"}': 42,
    'plaudit_projection_unleased_partitions{projection="counts"}': 4,
  });
  const heads = [0, 1, 2, 3].map((partition) => behind[`plaudit_events_total{partition="${partition}"}`]);
  expect(heads.reduce((sum, head) => sum + head)).toBe(10);
  expect(behind.plaudit_backlog_fill_ratio).toBe(Math.max(...heads) / 100);

  const applied = { 'plaudit_projection_applied_events_total{projection="counts"}': 10 };
  const stopWorker = plaudit.startWorker();
  await eventually(async () =>
    expect(await scrape(plaudit)).toMatchObject({
      ...applied,
      plaudit_workers: 1,
      plaudit_backlog_events: 0,
      'plaudit_projection_lag_seconds{projection="counts"}': 0,
      'plaudit_projection_unleased_partitions{projection="counts"}': 0,
      'plaudit_projection_dead_letters{projection="picky"}': 1,
    }),
  );
  await stopWorker();
  expect(await scrape(plaudit)).toMatchObject({ ...applied, plaudit_workers: 0 });
});

test('a scrape names the store that is down, and leaves out what it cannot know', async () => {
  const [redis, sql] = await Promise.all([startProxy(inject('redisUrl')), startProxy(inject('mysqlUrl'))]);
  onTestFinished(async () => void (await Promise.all([redis.stop(), sql.stop()])));
  const plaudit = await startPlaudit(installation('mysql', { REDIS_URL: redis.url, DATABASE_URL: sql.url }));
  const board = await plaudit.createBoard();
  await plaudit.caughtUp();

  sql.refuse();
  await board.batch(likes(20));
  await eventually(async () =>
    expect(await scrape(plaudit)).toMatchObject({
      'plaudit_store_up{store="sql"}': 0,
      'plaudit_store_up{store="redis"}': 1,
      plaudit_backlog_events: 20,
      'plaudit_projection_halted_partitions{projection="vote-log"}': 4,
    }),
  );

  redis.refuse();
  const metrics = await scrape(plaudit);
  expect(metrics).toMatchObject({ 'plaudit_store_up{store="redis"}': 0, plaudit_closed_partitions: 4 });
  expect(
    Object.keys(metrics).filter((series) => /^plaudit_(workers|backlog_events|projection_lag)/.test(series)),
  ).toEqual([]);
  redis.heal();
  sql.heal();
});

test('every alert names metrics and routes that exist, and the manual lists every metric and alert', async () => {
  const plaudit = await startPlaudit(installation(), { worker: false });
  await plaudit.ok('PUT', (await plaudit.createBoard()).votePath('a', 'v'));
  await addHook(plaudit, { types: ['counts.changed'] });
  const text: string = await plaudit.ok('GET', '/metrics');
  const served = new Set(text.match(/^plaudit_\w+/gm));
  const alerts = read('deploy/alerts.yml').split('- alert: ').slice(1);
  const manual = read('docs/monitoring.md');
  expect(alerts.length).toBeGreaterThan(0);
  for (const alert of alerts) {
    const expression = /expr: (.+)/.exec(alert)?.[1] ?? '';
    expect(expression).toMatch(/plaudit_|up\{job="plaudit"\}/);
    for (const name of expression.match(/plaudit_\w+/g) ?? []) expect(served).toContain(name);
    for (const route of expression.match(/route="[^"]+"/g) ?? []) expect(text).toContain(route);
  }
  const declared = Array.from(text.matchAll(/^# TYPE (plaudit_\w+)/gm), ([, name]) => name);
  expect(new Set(manual.match(/(?<=`)plaudit_\w+/g))).toEqual(new Set(declared));
});
