import { expect, test } from 'vitest';
import { iso, openBoard, range } from '../support.ts';
import type { Site } from './site.ts';

export function lists(site: Site) {
  test('who voted lists the standing votes, newest first and then by id', async () => {
    const board = await openBoard(site.a, { mode: 'updown' }, site.b);
    await board.batch([
      { item: 'a', voter: 'early', at: 1000 },
      { item: 'a', voter: 'tie1', at: 2000, value: -1 },
      { item: 'a', voter: 'tie2', at: 2000 },
      { item: 'a', voter: 'tie3', at: 2000 },
      { item: 'a', voter: 'gone', at: 3000 },
      { item: 'a', voter: 'gone', value: 0 },
      { item: 'b', voter: 'elsewhere' },
    ]);
    const row = (voter: string, value: number, at: number) => ({ voter, value, at: iso(at) });
    expect(await board.pages(`${board.itemPath('a')}/votes`, 'votes', 'limit=2')).toEqual([
      [row('tie3', 1, 2000), row('tie2', 1, 2000)],
      [row('tie1', -1, 2000), row('early', 1, 1000)],
    ]);
    expect(await board.read(`${board.itemPath('none')}/votes`)).toEqual({ votes: [], next: null });
  });

  test("a vote that arrives between two pages of a voter's list repeats and skips nothing", async () => {
    const board = await openBoard(site.a);
    await board.batch(range(4).map((n) => ({ item: `i${n}`, voter: 'u1', at: 1000 * n })));
    const path = `${board.voterPath('u1')}/votes`;
    const first = await board.read(path, 'limit=2');
    await board.vote('newest', 'u1');
    const second = await board.read(path, `limit=2&cursor=${first.next}`);
    expect([...first.votes, ...second.votes].map(({ item }) => item)).toEqual(['i3', 'i2', 'i1', 'i0']);
    expect(second.next).toBeNull();
  });

  test('history shows each change with the running score, across pages', async () => {
    const board = await openBoard(site.a);
    for (const [value, at] of [
      [1, 1000],
      [1, 2000],
      [-1, 1500],
      [-1, 3000],
      [0, 4000],
      [1, 5000],
    ])
      await board.vote('a', 'u1', value, at);
    expect(await board.history('a', 'limit=3')).toMatchObject([
      { voter: 'u1', previous: 0, value: 1, score: 1, at: iso(1000) },
      { previous: 1, value: -1, score: -1 },
      { previous: -1, value: 0, score: 0 },
      { previous: 0, value: 1, score: 1 },
    ]);
  });

  test('history pages through votes recorded in the same millisecond, each once', async () => {
    const board = await openBoard(site.a);
    await board.batch(range(45).map((voter) => ({ item: 'a', voter })));
    const events = await board.history('a', 'limit=7');
    expect(events.map(({ score }) => score)).toEqual(range(45).map((n) => n + 1));
    expect(new Set(events.map(({ voter }) => voter)).size).toBe(45);
    const times = events.map(({ recordedAt }) => recordedAt);
    expect(times).toEqual(times.toSorted());
  });
}
