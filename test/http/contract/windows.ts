import { expect, test } from 'vitest';
import { until } from '../../support/until.ts';
import { crowd, DAY, HOUR, MINUTE, openBoard } from '../support.ts';
import { type Site, startFor } from './site.ts';

const sums = (rows) => rows.map(({ item, windowScore }) => `${item} ${windowScore}`).join(', ');

export function windows(site: Site) {
  test('a window sums the standing votes whose time lies in it', async () => {
    const board = await openBoard(site.a);
    const ago = (time: number) => Date.now() - time;
    await board.batch([
      ...crowd('minutes', 1, 1, ago(10 * MINUTE)),
      ...crowd('hours', 2, 1, ago(3 * HOUR)),
      ...crowd('days', 4, 1, ago(3 * DAY)),
      ...crowd('days', 1, -1),
      ...crowd('weeks', 9, 1, ago(9 * DAY)),
    ]);
    const all = () => Promise.all(['hour', 'day', 'week'].map((name) => board.ranking(`window=${name}`).then(sums)));
    expect(await all()).toEqual(['minutes 1, days -1', 'hours 2, minutes 1, days -1', 'days 3, hours 2, minutes 1']);

    // An unlike leaves the window that its like entered, not today's.
    await board.batch(['days', 'weeks'].map((item) => ({ item, voter: 'fan0', value: 0 })));
    expect(await all()).toEqual(['minutes 1, days -1', 'hours 2, minutes 1, days -1', 'hours 2, days 2, minutes 1']);
  });

  test('windows age while no votes arrive, in the cached lists and in scopes', async (context) => {
    const start = Date.now();
    let now = start;
    const api = await startFor(context, site.newInstallation(), { clock: () => now });
    const board = await openBoard(api);
    await board.register('a', { scope: 's' });
    await board.batch(crowd('a', 2));
    const lists = ['hour', 'day', 'week'].flatMap((name) => [`window=${name}`, `window=${name}&scope=s`]);
    const listed = () => Promise.all(lists.map((query) => api.board(board.name).ranking(query).then(sums)));

    for (const [elapsed, expected] of [
      [59 * MINUTE, ['a 2', 'a 2', 'a 2']],
      [HOUR + 5 * MINUTE, ['', 'a 2', 'a 2']],
      [DAY + HOUR, ['', '', 'a 2']],
      [7 * DAY + HOUR, ['', '', '']],
    ]) {
      now = start + elapsed;
      await until(async () => {
        expect(await listed()).toEqual(expected.flatMap((sum) => [sum, sum]));
        return true;
      });
    }
    expect(await board.ranking()).toMatchObject([{ item: 'a', score: 2 }]);
    await board.vote('a', 'fan0', 0);
    await board.vote('a', 'newcomer');
    expect(sums(await board.ranking('window=hour'))).toBe('a 1');
  });
}
