import { expect, test } from 'vitest';
import { until } from '../../support/until.ts';
import { crowd, expectProblem, HOUR, idsOf, iso, openBoard, unique } from '../support.ts';
import type { Site } from './site.ts';

const ORDERS = ['top', 'hot', 'new', 'best', 'controversial', 'top&window=day'];
type Board = Awaited<ReturnType<typeof openBoard>>;
const everyRanking = (board: Board, query = '') =>
  Promise.all(ORDERS.map((order) => board.ranking(`order=${order}&${query}`)));

export function items(site: Site) {
  test('votes before and after the registration give the same result', async () => {
    const createdAt = iso(Date.now() - HOUR);
    const outcome = async (votesFirst: boolean) => {
      const [board, owner] = [await openBoard(site.a), unique('owner')];
      const steps = [
        () => board.register('a', { owner, scope: 's', createdAt, meta: { title: 'A' } }),
        () => board.batch([...crowd('a', 3), ...crowd('a', 1, -1)]),
      ];
      for (const step of votesFirst ? steps.reverse() : steps) {
        await step();
        await board.ranking('order=hot');
      }
      const row = { item: 'a', up: 3, down: 1, score: 2, owner, scope: 's', createdAt, meta: { title: 'A' } };
      expect(await board.item('a')).toEqual({ ...row, rank: 1 });
      expect(await everyRanking(board, 'scope=s')).toMatchObject(ORDERS.map(() => [row]));
      expect(await board.owner(owner)).toMatchObject({ up: 3, down: 1, score: 2 });
      expect((await board.inbox(owner)).notifications).toMatchObject([{ item: 'a', others: 2 }]);
    };
    await Promise.all([outcome(true), outcome(false)]);
  });

  test('a new item appears in every ranking at zero', async () => {
    const board = await openBoard(site.a);
    await board.register('a');
    expect(await everyRanking(board)).toMatchObject(ORDERS.map(() => [{ item: 'a', score: 0 }]));
  });

  test('a PUT replaces the registration, but does not make the item new again', async () => {
    const board = await openBoard(site.a);
    await board.register('a', { owner: unique('owner'), scope: 'old', meta: [1] });
    const { createdAt } = await board.item('a');
    await board.register('a', { scope: 'new' });
    expect(await board.item('a')).toEqual({ item: 'a', up: 0, down: 0, score: 0, rank: 1, scope: 'new', createdAt });
    expect((await everyRanking(board, 'scope=old')).flat()).toEqual([]);
    expect((await everyRanking(board, 'scope=new')).map(idsOf)).toEqual(ORDERS.map(() => ['a']));
  });

  test('meta comes back as it was sent', async () => {
    const board = await openBoard(site.a);
    const odd = JSON.parse('{"__proto__":{"a":1},"nul":"\\u0000","half":"\\ud800","empty":[{},[]],"n":0.1}');
    const values = [odd, 9007199254740991, false, 0, '', null, 'x'.repeat(4094)];
    await Promise.all(values.map((meta, index) => board.register(`i${index}`, { meta })));
    const { items } = await board.read(`${board.path}/items`, values.map((_, index) => `id=i${index}`).join('&'));
    expect(JSON.stringify(items.map(({ meta }) => ({ meta })))).toBe(JSON.stringify(values.map((meta) => ({ meta }))));
  });

  test('a removed item leaves rankings and totals, refuses votes, and comes back whole', async () => {
    const [board, owner] = [await openBoard(site.a), unique('owner')];
    await board.register('a', { owner, scope: 's' });
    await board.batch([...crowd('a', 3), ...crowd('a', 1, -1), ...crowd('b', 1)]);
    const everything = () => Promise.all([everyRanking(board), everyRanking(board, 'scope=s'), board.owner(owner)]);
    const before = await everything();
    await site.b.ok('PUT', board.votePath('a', 'fan0'));

    await board.remove('a');
    const [all, scoped, total] = await everything();
    expect([all.map(idsOf), scoped.flat(), total.up]).toEqual([ORDERS.map(() => ['b']), [], 0]);
    expect([await board.item('a'), await board.item('b')]).toMatchObject([{ removed: true, rank: null }, { rank: 1 }]);
    expectProblem(await site.a.request('PUT', board.votePath('a', 'late')), 404, 'item_removed');
    await until(async () => (await site.b.request('PUT', board.votePath('a', 'fan0'))).status === 404);

    await board.register('a', { owner, scope: 's' });
    expect(await everything()).toEqual(before);
    expect(await site.b.ok('PUT', board.votePath('a', 'late'))).toMatchObject({ changed: true });
  });

  test('a registeredOnly board takes an item as soon as another instance has acknowledged it', async () => {
    const board = await openBoard(site.a, { mode: 'like', registeredOnly: true });
    for (const item of ['a', 'b', 'c']) {
      expectProblem(await site.b.request('PUT', board.votePath(item, 'u1')), 404, 'item_not_registered');
      await board.register(item);
      expect(await site.b.ok('PUT', board.votePath(item, 'u1'))).toMatchObject({ changed: true });
    }
    const { results } = await board.batch(['unknown', 'a'].map((item) => ({ item, voter: 'u2' })));
    expect(results).toMatchObject([{ error: { code: 'item_not_registered' } }, { changed: true }]);
  });

  test("one call decorates a page in the order asked, with the viewer's votes and without ranks", async () => {
    const board = await openBoard(site.a);
    await board.batch([...crowd('a', 2), ...crowd('b', 1, -1)]);
    const a = { item: 'a', up: 2, down: 0, score: 2, vote: 0 };
    expect((await board.read(`${board.path}/items`, 'id=b&id=a&id=none&id=a&voter=critic0')).items).toEqual([
      { item: 'b', up: 0, down: 1, score: -1, vote: -1 },
      a,
      { item: 'none', up: 0, down: 0, score: 0, vote: 0 },
      a,
    ]);
    expect(await board.read(`${board.path}/items`)).toEqual({ items: [] });
  });

  test("an owner's totals span boards and follow a change of owner", async () => {
    const [posts, comments] = [await openBoard(site.a), await openBoard(site.a)];
    const [first, second] = [unique('owner'), unique('owner')];
    for (const board of [posts, comments]) await board.register('a', { owner: first });
    await Promise.all([posts.batch(crowd('a', 3)), comments.batch(crowd('a', 2, -1))]);
    const [liked, disliked] = [
      { up: 3, down: 0, score: 3 },
      { up: 0, down: 2, score: -2 },
    ];
    await comments.item('a');
    const boards = { [posts.name]: liked, [comments.name]: disliked };
    expect(await posts.owner(first)).toEqual({ owner: first, up: 3, down: 2, score: 1, boards });

    await posts.register('a', { owner: second });
    expect(await posts.owner(first)).toEqual({ owner: first, ...disliked, boards: { [comments.name]: disliked } });
    expect(await posts.owner(second)).toEqual({ owner: second, ...liked, boards: { [posts.name]: liked } });
  });
}
