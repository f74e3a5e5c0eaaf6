import { expect, test } from 'vitest';
import { expectProblem, HOUR, iso, MINUTE, openBoard, range, unique } from '../support.ts';
import type { Site } from './site.ts';

export function votes(site: Site) {
  test('a PUT without a body is a like, and a repeat succeeds without a change', async () => {
    const board = await openBoard(site.a, { mode: 'like' }, site.b);
    const [path, position] = [board.votePath('a', 'u1'), expect.any(String)];
    expect(await board.write('PUT', path)).toEqual({ changed: true, value: 1, previous: 0, position });
    expect(await board.write('PUT', path)).toEqual({ changed: false, value: 1, previous: 1, position });
    expect(await board.item('a', 'voter=u1')).toEqual({ item: 'a', up: 1, down: 0, score: 1, rank: 1, vote: 1 });
    expect(await board.item('other')).toEqual({ item: 'other', up: 0, down: 0, score: 0, rank: 2 });
  });

  test('unliking again and again, or without a like, never makes a count negative', async () => {
    const board = await openBoard(site.a, { mode: 'like' });
    await board.vote('a', 'u1');
    const changed = [];
    for (const voter of ['u1', 'u1', 'u1', 'u2'])
      changed.push((await board.write('DELETE', board.votePath('a', voter))).changed);
    expect(changed).toEqual([true, false, false, false]);
    expect(await board.item('a')).toMatchObject({ up: 0, down: 0, score: 0 });
  });

  test('eight likes and a dislike that race through two instances leave one vote', async () => {
    const board = await openBoard(site.a);
    const send = (n: number) =>
      (n % 2 ? site.a : site.b).ok('PUT', `${board.votePath('a', 'u1')}?wait=visible`, { value: n === 4 ? -1 : 1 });
    const after = (await Promise.all(range(9).map(send))).map(({ position }) => `after=${position}`).join('&');
    const { up, down, score, vote } = await board.item('a', `voter=u1&${after}`);
    expect([up + down, score]).toEqual([1, vote]);
    expect((await board.history('a', after)).at(-1).score).toBe(vote);
  });

  test("like, dislike, like scores 1, -1, 1 and leaves the owner one like's total", async () => {
    const [board, owner] = [await openBoard(site.a), unique('owner')];
    await board.register('a', { owner });
    const counts = [];
    for (const value of [1, -1, 1])
      counts.push((await board.write('PUT', `${board.votePath('a', 'u1')}?wait=visible`, { value })).counts);
    const liked = { up: 1, down: 0, score: 1 };
    expect(counts).toEqual([liked, { up: 0, down: 1, score: -1 }, liked]);
    expect(await board.owner(owner)).toMatchObject(liked);
  });

  test('with wait=archived the SQL log holds the vote when the answer comes', async () => {
    const board = await site.a.createBoard();
    expect(await site.b.ok('PUT', `${board.votePath('a', 'u1')}?wait=archived`)).not.toHaveProperty('counts');
    expect((await site.a.ok('GET', `${board.itemPath('a')}/history`)).events).toMatchObject([{ voter: 'u1' }]);
  });

  test('a mode refuses what it cannot take, and says what to send', async () => {
    const [like, tally] = [await site.a.createBoard({ mode: 'like' }), await site.a.createBoard({ mode: 'tally' })];
    const invalid = 'invalid_request';
    expectProblem(await site.a.request('PUT', like.votePath('a', 'u1'), { value: -1 }), 400, invalid, 'updown');
    expectProblem(await site.a.request('POST', like.votePath('a', 'u1')), 400, invalid, 'Use PUT');
    expectProblem(await site.a.request('PUT', tally.votePath('a', 'u1')), 400, invalid, 'Use POST');
    expectProblem(await site.a.request('DELETE', tally.votePath('a', 'u1')), 400, invalid, 'only adds');
  });

  test('a clear dated later beats a like that arrives after it', async () => {
    const board = await openBoard(site.a);
    await board.vote('a', 'u1', 0, 2);
    expect(await board.vote('a', 'u1', 1, 1)).toMatchObject({ changed: false, stale: true, value: 0, previous: 0 });
    expect(await board.item('a', 'voter=u1')).toMatchObject({ up: 0, vote: 0 });
  });

  test('at equal times the later arrival wins, however the time is written', async () => {
    const board = await openBoard(site.a);
    await board.vote('a', 'u1', 1, '2024-05-01T14:00:00+02:00');
    expect(await board.vote('a', 'u1', -1, Date.UTC(2024, 4, 1, 12))).toMatchObject({ changed: true, value: -1 });
    expect(await board.votersOf('a')).toEqual([{ voter: 'u1', value: -1, at: '2024-05-01T12:00:00.000Z' }]);
  });

  test('a newer `at` with the same value still shuts out an older vote', async () => {
    const board = await openBoard(site.a);
    await board.vote('a', 'u1', 1, 1000);
    expect(await board.vote('a', 'u1', 1, 3000)).toMatchObject({ changed: false });
    expect(await board.vote('a', 'u1', -1, 2000)).toMatchObject({ changed: false, stale: true, value: 1 });
  });

  test('a vote without `at` always wins, and a plain repeat keeps its time', async () => {
    const board = await openBoard(site.a);
    const [ahead, past] = [Date.now() + 4 * MINUTE, Date.now() - HOUR];
    await board.vote('a', 'u1', 1, ahead);
    expect(await board.vote('a', 'u1', -1)).toMatchObject({ changed: true });
    await board.vote('b', 'u1', 1, past);
    await board.vote('b', 'u1', 1);
    expect(await board.votesBy('u1')).toEqual([
      { item: 'a', value: -1, at: iso(ahead) },
      { item: 'b', value: 1, at: iso(past) },
    ]);
  });

  test("a batch keeps each voter's order, and a bad vote does not fail the others", async () => {
    const board = await openBoard(site.a);
    const { results } = await board.batch([
      { item: 'a', voter: 'u1' },
      { item: 'a', voter: 'u2', value: 2 },
      null,
      { item: 'a', voter: 'u1', value: -1 },
      { item: 'a', voter: 'u3', count: 2 },
      { item: 'a', voter: 'u1', value: 1, at: 5 },
      { item: 'a', voter: 'u4' },
    ]);
    const refused = (field: RegExp) => ({ error: { code: 'invalid_request', detail: expect.stringMatching(field) } });
    expect(results).toEqual([
      { changed: true, value: 1, previous: 0 },
      refused(/^value/),
      refused(/^vote/),
      { changed: true, value: -1, previous: 1 },
      refused(/^count/),
      { changed: false, value: -1, previous: -1, stale: true },
      { changed: true, value: 1, previous: 0 },
    ]);
    expect(await board.item('a')).toMatchObject({ up: 1, down: 1 });
  });

  test('with wait=visible each result of a batch carries the counts of its own item', async () => {
    const board = await site.a.createBoard();
    const sent = [{ item: 'a' }, { item: 'b', voter: 'u1', value: -1 }, { item: 'c', voter: 'u2' }];
    const { results } = await board.batch(sent, 'visible');
    expect(results.map(({ counts }) => counts?.score)).toEqual([undefined, -1, 1]);
  });

  test('the position of a full batch covers all its voters, and that of an empty one can be read after', async () => {
    const board = await openBoard(site.a, { mode: 'like' }, site.b);
    expect(await board.batch([])).toMatchObject({ results: [] });
    await board.batch(range(1000).map((voter) => ({ item: 'a', voter })));
    expect(await board.item('a')).toMatchObject({ up: 1000 });
  });
}
