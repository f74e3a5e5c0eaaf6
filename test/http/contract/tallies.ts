import { expect, test } from 'vitest';
import { DAY, idsOf, openBoard, range, unique } from '../support.ts';
import type { Site } from './site.ts';

export function tallies(site: Site) {
  test('a voter adds again and again, and every read shows the sum', async () => {
    const [board, owner] = [await openBoard(site.a, { mode: 'tally' }, site.b), unique('owner')];
    await board.register('a', { owner });
    expect(await board.write('POST', board.votePath('a', 'u1'))).toMatchObject({
      changed: true,
      value: 1,
      previous: 0,
    });
    expect(await board.add('a', 'u1', 4)).toMatchObject({ changed: true, value: 5, previous: 1 });
    await board.batch([
      { item: 'b', voter: 'u2', count: 3 },
      { item: 'b', voter: 'u3' },
    ]);

    expect(await board.item('a', 'voter=u1')).toMatchObject({ up: 5, down: 0, score: 5, rank: 1, vote: 5 });
    expect(await board.ranking()).toMatchObject([
      { item: 'a', up: 5 },
      { item: 'b', up: 4 },
    ]);
    expect(await board.owner(owner)).toMatchObject({ up: 5, score: 5 });
    expect(await board.votersOf('a')).toMatchObject([{ voter: 'u1', value: 5 }]);
    expect((await board.history('a')).map(({ score }) => score)).toEqual([1, 5]);
  });

  test('each addition counts in the window of its own time, in any order', async () => {
    const board = await openBoard(site.a, { mode: 'tally' });
    await board.add('a', 'u1', 2);
    await board.batch([{ item: 'a', voter: 'u1', count: 10, at: Date.now() - 3 * DAY }]);
    await board.add('b', 'u1', 3);
    expect(await board.ranking('window=day')).toMatchObject([{ windowScore: 3 }, { windowScore: 2, up: 12 }]);
    expect(idsOf(await board.ranking('window=week'))).toEqual(['a', 'b']);
  });

  test('a sum beyond 32 bits stays exact in Redis and in SQL', async () => {
    const board = await openBoard(site.a, { mode: 'tally' });
    const full = range(1000).map(() => ({ item: 'a', voter: 'u1', count: 1_000_000 }));
    for (const _ of range(3)) await board.batch(full);
    await board.add('a', 'u1');
    const sum = 3_000_000_001;
    expect(await board.ranking('window=day&voter=u1')).toMatchObject([{ up: sum, windowScore: sum, vote: sum }]);
    expect(await board.votesBy('u1')).toMatchObject([{ value: sum }]);
  });
}
