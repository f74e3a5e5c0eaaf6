import { expect, test } from 'vitest';
import { until } from '../../support/until.ts';
import { crowd, DAY, expectProblem, HOUR, idsOf, MINUTE, openBoard, range } from '../support.ts';
import type { Site } from './site.ts';

// Worked out by hand from the published formulas. `hot` is shown without the part that all items share.
//            up  down  hours old   score   hot     best   controversial
const ITEMS = {
  loved: [100, 0, 30], //             100  -0.40    0.984    0
  split: [30, 29, 2], //                1  -0.16    0.426   51.5
  solid: [20, 5, 10], //               15   0.38    0.680    2.2
  fresh: [2, 0, 1], //                  2   0.22    0.549    0
  hated: [3, 13, 0], //               -10  -1.00    0.094    1.9
};
const ORDERS = {
  top: ['loved', 'solid', 'fresh', 'split', 'hated'],
  hot: ['solid', 'fresh', 'split', 'loved', 'hated'],
  new: ['hated', 'fresh', 'split', 'solid', 'loved'],
  best: ['loved', 'solid', 'fresh', 'split', 'hated'],
  controversial: ['split', 'solid', 'hated', 'loved', 'fresh'],
};

export function rankings(site: Site) {
  test('each order follows its formula, for the board and for a scope', async () => {
    const board = await openBoard(site.a, { mode: 'updown' }, site.b);
    const now = Date.now();
    const inScope = (item: string) => item !== 'solid';
    for (const [item, [up, down, hours]] of Object.entries(ITEMS)) {
      await board.register(item, { createdAt: now - hours * HOUR, scope: inScope(item) ? 's' : 'other' });
      await board.batch([...crowd(item, up), ...crowd(item, down, -1)]);
    }
    for (const [order, expected] of Object.entries(ORDERS)) {
      expect(idsOf(await board.ranking(`order=${order}&limit=2`)), order).toEqual(expected);
      expect(idsOf(await board.ranking(`order=${order}&scope=s`)), order).toEqual(expected.filter(inScope));
    }
    expect(idsOf(await board.ranking())).toEqual(ORDERS.top);
    expect(await board.ranking('scope=unknown')).toEqual([]);
  });

  test('best weighs the share of likes by how many voted, where top only subtracts', async () => {
    const board = await openBoard(site.a);
    // Wilson bounds: 0.536, 0.846 and 0.378.
    await board.batch([...crowd('busy', 60), ...crowd('busy', 40, -1), ...crowd('good', 9), ...crowd('lone', 1)]);
    expect(idsOf(await board.ranking('order=best'))).toEqual(['good', 'busy', 'lone']);
    expect(idsOf(await board.ranking('order=top'))).toEqual(['busy', 'good', 'lone']);
  });

  test('in hot, ten times the score is worth twelve and a half hours', async () => {
    const board = await openBoard(site.a);
    const then = Date.now() - DAY;
    await board.batch([
      ...crowd('ten', 10, 1, then),
      ...crowd('sooner', 1, 1, then + 12.5 * HOUR - MINUTE),
      ...crowd('later', 1, 1, then + 12.5 * HOUR + MINUTE),
    ]);
    expect(idsOf(await board.ranking('order=hot'))).toEqual(['later', 'ten', 'sooner']);
  });

  test("one like today leads hot and the day's top, and three old ones lead all time", async () => {
    const board = await openBoard(site.a);
    await board.batch([...crowd('A', 3, 1, Date.now() - 16 * DAY), ...crowd('B', 1)]);
    expect(idsOf(await board.ranking('order=hot'))).toEqual(['B', 'A']);
    expect(idsOf(await board.ranking('window=day'))).toEqual(['B']);
    expect(idsOf(await board.ranking('order=top'))).toEqual(['A', 'B']);
  });

  test('an item or a vote dated 2099, or six minutes ahead, is refused', async () => {
    const board = await openBoard(site.a);
    for (const time of ['2099-01-01T00:00:00Z', Date.now() + 6 * MINUTE + 30_000]) {
      expectProblem(
        await site.a.request('PUT', board.votePath('a', 'u1'), { at: time }),
        400,
        'invalid_request',
        /^at/,
      );
      const registration = await site.a.request('PUT', board.itemPath('a'), { createdAt: time });
      expectProblem(registration, 400, 'invalid_request', /^createdAt/);
    }
    await board.batch(crowd('b', 20));
    expect(idsOf(await board.ranking('order=hot'))).toEqual(['b']);
  });

  test('25 tied items page as 10, 10 and 5, each once', async () => {
    const board = await openBoard(site.a);
    const ids = range(25).map((n) => `i${n}`);
    await board.batch(ids.map((item) => ({ item, voter: 'u1', at: 1_700_000_000_123 })));
    for (const order of Object.keys(ORDERS)) {
      const pages = await board.pages(`${board.path}/ranking`, 'items', `order=${order}&limit=10`);
      expect(pages.map((page) => page.length)).toEqual([10, 10, 5]);
      expect(idsOf(pages.flat())).toEqual(ids.toSorted().reverse());
    }
    expect(await board.read(`${board.path}/ranking`, 'limit=25')).toMatchObject({ next: null });
    expect((await board.read(`${board.path}/ranking`)).items).toHaveLength(20);
  });

  test('paging goes on past the cached hundred, by cursor and by offset', async () => {
    const board = await openBoard(site.a);
    const expected = range(230).map((n) => `i${n}`);
    await board.batch(expected.map((item, n) => ({ item, voter: 'u1', at: 1_700_000_000_000 - n * 1001 })));
    expect(idsOf(await board.ranking('order=hot&limit=100'))).toEqual(expected);

    const path = `${board.path}/ranking?order=hot`;
    for (const limit of [30, 100])
      expect(idsOf((await site.b.pages(`${path}&limit=${limit}`, 'items')).flat())).toEqual(expected);
    for (const offset of [80, 81, 95, 100, 220, 230]) {
      const { items, next } = await site.b.ok('GET', `${path}&offset=${offset}`);
      expect([idsOf(items), next === null]).toEqual([expected.slice(offset, offset + 20), offset >= 210]);
    }
    // A client that adds `cursor` to its first query still has `offset` in it.
    expect(idsOf((await site.b.pages(`${path}&offset=90&limit=50`, 'items')).flat())).toEqual(expected.slice(90));
  });

  test("rows carry counts, meta and the viewer's own vote, from the cache too", async () => {
    const board = await openBoard(site.a);
    await board.register('a', { meta: { title: 'A' } });
    await board.batch([...crowd('a', 2), ...crowd('b', 1, -1)]);
    const cached = async (query: string) => (await site.b.ok('GET', `${board.path}/ranking?order=best${query}`)).items;
    await board.ranking('order=best');
    await until(async () => (await cached('')).length === 2);
    expect(await cached('&voter=critic0')).toMatchObject([
      { item: 'a', up: 2, meta: { title: 'A' }, vote: 0 },
      { item: 'b', down: 1, vote: -1 },
    ]);
    expect((await cached('')).filter((row) => 'vote' in row)).toEqual([]);
  });

  test('a rank is 1 plus the number of higher scores, so ties share it', async () => {
    const board = await openBoard(site.a);
    await board.batch([...crowd('a', 3), ...crowd('b', 2), ...crowd('c', 2), ...crowd('d', 1), ...crowd('e', 1, -1)]);
    const found = await Promise.all(['a', 'b', 'c', 'd', 'unknown', 'e'].map((item) => board.item(item)));
    expect(found.map(({ rank }) => rank)).toEqual([1, 2, 2, 4, 5, 5]);
  });
}
