import { expect, test } from 'vitest';
import { until } from '../../support/until.ts';
import { expectProblem, HOUR, iso, openBoard, unique, withKey } from '../support.ts';
import { type Site, startWithClock } from './site.ts';

export function boards(site: Site) {
  test('a PUT replaces all rules, and times go out in UTC', async () => {
    const rules = { mode: 'tally', allowance: { perDay: 3, timeZone: 'Asia/Seoul' }, publicVoters: true };
    const { path, name } = await site.a.createBoard({ ...rules, opensAt: '2025-01-01T09:00:00+09:00' });
    const defaults = { board: name, mode: 'tally', registeredOnly: false, publicVoters: false };
    expect(await site.b.ok('GET', path)).toEqual({ ...defaults, ...rules, opensAt: '2025-01-01T00:00:00.000Z' });
    await site.a.ok('PUT', path, { mode: 'tally' });
    expect(await site.b.ok('GET', path)).toEqual(defaults);
  });

  test('the mode is fixed, and a refused PUT changes no other rule', async () => {
    const { path } = await site.a.createBoard({ mode: 'like' });
    expectProblem(await site.b.request('PUT', path, { mode: 'updown', publicVoters: true }), 409, 'mode_fixed', 'like');
    expect(await site.a.ok('GET', path)).toMatchObject({ mode: 'like', publicVoters: false });
  });

  test('an unknown board is 404 until the moment that another instance creates it', async () => {
    const board = site.b.board(unique('late'));
    for (const path of ['', '/items/a', '/items?id=a', '/ranking', '/live?id=a', '/items/a/votes', '/items/a/history'])
      expectProblem(await site.b.request('GET', board.path + path), 404, 'board_not_found', board.name);
    expectProblem(await site.b.request('PUT', board.votePath('a', 'u1')), 404, 'board_not_found');
    await site.a.createBoard({ mode: 'like' }, board.name);
    expect(await board.vote('a', 'u1')).toMatchObject({ changed: true });
  });

  test('the list of boards pages by name', async () => {
    const stem = unique('listed');
    for (const suffix of ['_c', '-a', '0b']) await site.a.createBoard({ mode: 'like' }, stem + suffix);
    const names = (await site.b.pages('/v1/boards?limit=2', 'boards')).flat().map(({ board }) => board);
    expect(names.filter((name) => name.startsWith(stem))).toEqual([`${stem}-a`, `${stem}0b`, `${stem}_c`]);
  });

  test('votes count from opensAt up to closesAt by the server clock, whatever `at` says', async (context) => {
    const { api, setClock } = await startWithClock(context, site, '2025-06-01T09:59:59.999Z');
    const rules = { mode: 'like', opensAt: '2025-06-01T10:00:00Z', closesAt: '2025-06-01T12:00:00Z' };
    const board = await openBoard(api, rules);
    const path = board.votePath('a', 'u1');
    expectProblem(await api.request('PUT', path, { at: '2025-06-01T10:01:00Z' }), 403, 'board_closed', 'opens');
    setClock('2025-06-01T10:00:00Z');
    await board.write('PUT', path, undefined, withKey('first'));

    setClock('2025-06-01T12:00:00Z');
    const backdated = { at: '2025-06-01T11:00:00Z' };
    expectProblem(await api.request('PUT', board.votePath('a', 'u2'), backdated), 403, 'board_closed', 'closed');
    expectProblem(await api.request('DELETE', path), 403, 'board_closed');
    expectProblem(await api.request('PUT', path, undefined, withKey('second')), 403, 'board_closed');
    expect(await api.ok('PUT', path, undefined, withKey('first'))).toMatchObject({ changed: true });
    await board.batch([{ item: 'a', voter: 'imported' }], { import: true });
    expect(await board.item('a')).toMatchObject({ up: 2 });
  });

  test('closing a board reaches another instance, and reopening it does so at once', async () => {
    const { path, votePath } = await site.a.createBoard({ mode: 'like' });
    await site.b.ok('PUT', votePath('a', 'u1'));
    await site.a.ok('PUT', path, { mode: 'like', closesAt: iso(Date.now() - HOUR) });
    await until(async () => (await site.b.request('PUT', votePath('a', 'u1'))).status === 403);
    await site.a.ok('PUT', path, { mode: 'like' });
    expect(await site.b.ok('PUT', votePath('a', 'u2'))).toMatchObject({ changed: true });
  });
}
