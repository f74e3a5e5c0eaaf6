import { hash } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HotListCache } from '../../projections/hot-list/cache.ts';
import { listName } from '../../projections/hot-list/queries.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { startProxy } from '../support/proxy.ts';
import { until } from '../support/until.ts';
import { CREDENTIALS, crowd, idsOf, openBoard, range, tokenFor, unique, usePair } from './support.ts';

const site = usePair(() => installation('mysql', { ...CREDENTIALS, PLAUDIT_PUBLIC_READS: 'true' }));

test('the hot list is whole from its first read and through refreshes, and catches up without `after`', async () => {
  const board = await openBoard(site.a);
  await board.batch(range(30).map((item) => ({ item, voter: 'u1' })));
  await board.ranking('order=hot');
  const read = async (n: number) =>
    (await (n % 2 ? site.a : site.b).ok('GET', `${board.path}/ranking?order=hot`)).items;
  const sizes = new Set();
  for (const [round, leader] of ['3', '14', '15'].entries()) {
    const voting = board.batch(crowd(leader, 10 * (round + 1)));
    await until(async () => {
      const lists = await Promise.all(range(10).map(read));
      for (const list of lists) sizes.add(new Set(idsOf(list)).size);
      return lists.every(([first]) => first?.item === leader);
    });
    await voting;
  }
  expect([...sizes]).toEqual([20]);
});

/** A cache in each instance, on a list whose every refresh gives the next number. */
function countingCaches() {
  const list = { board: unique('b'), order: 'hot' } as const;
  let refreshes = 0;
  const caches = [site.a, site.b].map(({ service }) => new HotListCache(service.stores, async () => [++refreshes]));
  const readAll = async () => (await Promise.all(range(200).map((n) => caches[n % 2].rows(list)))).map(String);
  return { list, readAll, refreshes: () => refreshes };
}

// A list is fresh for a third of a second. A machine that stalls for that long rightly causes another refresh.
test('200 readers in two instances cause one refresh of a cold list', { retry: 5 }, async () => {
  const { readAll, refreshes } = countingCaches();
  expect(new Set(await readAll())).toEqual(new Set(['1']));
  expect(refreshes()).toBe(1);
});

test("during another process's refresh readers get the previous list, and start no other", async () => {
  const { list, readAll, refreshes } = countingCaches();
  const { redis, prefix } = site.a.service.stores;
  const entry = `${prefix}:cache:{${hash('sha1', listName(list))}}:`;
  // Without lifetimes, the list counts as old and the refresh goes on for as long as the test needs.
  await redis.call('set', `${entry}list`, '["previous"]');
  await redis.call('set', `${entry}lock`, 'another process');
  expect(new Set(await readAll())).toEqual(new Set(['previous']));
  expect(refreshes()).toBe(0);

  await redis.call('del', `${entry}lock`);
  await until(async () => !(await readAll()).includes('previous'));
});

test('reads of unknown items and of rankings send nothing to SQL', async () => {
  const board = await openBoard(site.a);
  await board.vote('a', 'u1');
  const proxy = await startProxy(site.a.env.DATABASE_URL);
  onTestFinished(proxy.stop);
  const api = await startPlaudit({ ...site.a.env, DATABASE_URL: proxy.url }, { worker: false });
  proxy.refuse();
  const statements = vi.spyOn(api.service.stores.sql, 'query');
  for (const id of range(5).map(() => unique('unknown'))) {
    for (const path of [`items/${id}?voter=${id}`, `items?id=${id}`, `ranking?order=hot&scope=${id}`, 'ranking'])
      await api.ok('GET', `${board.path}/${path}`);
  }
  expect(JSON.stringify(statements.mock.calls)).not.toContain('unknown');
  expect((await api.request('GET', `${board.itemPath('a')}/votes`)).status).toBe(503);
});

test.for(['top', 'hot'])('an anonymous %s ranking may be shared, and is revalidated by its ETag', async (order) => {
  const board = await openBoard(site.a);
  await board.vote('a', 'u1');
  await board.ranking('order=hot');
  const read = (api, headers = {}) =>
    api.request('GET', `${board.path}/ranking?order=${order}`, undefined, { token: null, headers });
  const { headers } = await read(site.a);
  const etag = headers.get('etag');
  expect(headers.get('cache-control')).toBe('public, max-age=1');
  for (const given of [etag, `W/${etag}`, `"other", ${etag}`, '*']) {
    const answer = await read(site.b, { 'if-none-match': given });
    expect([answer.status, answer.body, answer.headers.get('etag')]).toEqual([304, '', etag]);
  }
  await board.vote('a', 'u2');
  await until(async () => (await read(site.b, { 'if-none-match': etag })).body.items?.[0].up === 2);
});

test('what is personal, took a credential or failed may not be kept by a shared cache', async () => {
  const board = await openBoard(site.a);
  const { position } = await board.vote('a', 'u1');
  const own = await tokenFor('u1');
  for (const [path, token] of [
    ['ranking?order=hot&voter=u1', own],
    ['ranking?order=hot', own],
    [`ranking?after=${position}`, null],
    ['items/a?voter=u1', own],
    ['voters/u1/votes', own],
    ['ranking?order=worst', null],
  ]) {
    const { headers } = await site.a.request('GET', `${board.path}/${path}`, undefined, { token });
    expect(headers.get('cache-control'), path).toMatch(/^(private|no-store)/);
  }
});
