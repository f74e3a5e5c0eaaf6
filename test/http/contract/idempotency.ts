import { expect, test } from 'vitest';
import { apiAt } from '../../support/api.ts';
import { startProxy } from '../../support/proxy.ts';
import { ADMIN_KEY, expectProblem, openBoard, range, withKey } from '../support.ts';
import type { Site } from './site.ts';

export function idempotency(site: Site) {
  test('a retry returns the first result and does not undo a later vote', async () => {
    const board = await openBoard(site.a);
    const path = board.votePath('a', 'u1');
    await board.write('PUT', path, { value: 1 }, withKey('k'));
    await board.vote('a', 'u1', -1);
    const retry = await site.b.request('PUT', path, undefined, withKey('k'));
    expect(retry.body).toMatchObject({ changed: true, value: 1, previous: 0 });
    expect(retry.headers.get('idempotent-replayed')).toBe('true');
    expect(await board.item('a', 'voter=u1')).toMatchObject({ score: -1, vote: -1 });
  });

  test('the key of a vote that changed nothing is remembered too', async () => {
    const board = await openBoard(site.a);
    const path = board.votePath('a', 'u1');
    await board.vote('a', 'u1');
    await board.write('PUT', path, undefined, withKey('k'));
    await board.vote('a', 'u1', 0);
    expect(await board.write('PUT', path, undefined, withKey('k'))).toMatchObject({ changed: false, value: 1 });
    expect(await board.item('a')).toMatchObject({ up: 0 });
  });

  test('a key belongs to one board and voter, and with other content is 422', async () => {
    const [board, other] = [await openBoard(site.a, { mode: 'tally' }), await openBoard(site.a, { mode: 'tally' })];
    await board.write('POST', board.votePath('a', 'u1'), { count: 2 }, withKey('k'));
    for (const [path, body] of [
      [board.votePath('a', 'u1'), { count: 3 }],
      [board.votePath('b', 'u1'), { count: 2 }],
      [board.votePath('a', 'u1'), { count: 2, at: 5 }],
      [`${board.voterPath('u1')}/credits`, { amount: 2 }],
    ])
      expectProblem(await site.b.request('POST', path, body, withKey('k')), 422, 'idempotency_key_reused');
    await board.write('POST', board.votePath('a', 'u2'), { count: 3 }, withKey('k'));
    await other.write('POST', other.votePath('a', 'u1'), { count: 7 }, withKey('k'));
    expect([(await board.item('a')).up, (await board.item('b')).up, (await other.item('a')).up]).toEqual([5, 0, 7]);
  });

  test('a key in a batch is the same key as in the header', async () => {
    const board = await openBoard(site.a, { mode: 'tally' });
    await board.write('POST', board.votePath('a', 'u1'), undefined, withKey('17'));
    const { results } = await board.batch([17, 'new', 'new'].map((key) => ({ item: 'a', voter: 'u1', key })));
    expect(results.map(({ value }) => value)).toEqual([1, 2, 2]);
    expect(await board.item('a')).toMatchObject({ up: 2 });
  });

  test('a batch refuses a header key that would not protect its votes', async () => {
    const { path } = await site.a.createBoard({ mode: 'tally' });
    const answer = await site.a.request('POST', `${path}/votes`, { votes: [{ item: 'a', voter: 'u1' }] }, withKey('k'));
    expectProblem(answer, 400, 'invalid_request', '`key` in each vote');
  });

  test('racing retries with one key spend once', async () => {
    const board = await openBoard(site.a, { mode: 'tally', allowance: { perDay: 0 } });
    await board.grant('u1', 10);
    const send = (n: number) => (n % 2 ? site.a : site.b).ok('POST', board.votePath('a', 'u1'), {}, withKey('k'));
    for (const answer of await Promise.all(range(20).map(send)))
      expect(answer).toMatchObject({ changed: true, value: 1, previous: 0 });
    expect(await board.allowance('u1')).toMatchObject({ credits: 9 });
  });

  test('a retry after the first reply was lost spends once', async ({ onTestFinished }) => {
    const board = await openBoard(site.b, { mode: 'tally', allowance: { perDay: 0 } });
    await board.grant('u1', 10);
    const proxy = await startProxy(site.a.url);
    onTestFinished(proxy.stop);
    const ballot = ['POST', board.votePath('a', 'u1'), { count: 3 }, withKey('k')] as const;
    void proxy.cutNext('before-reply');
    await expect(apiAt(`http://127.0.0.1:${proxy.port}`, ADMIN_KEY).request(...ballot)).rejects.toThrow();
    expect(await board.allowance('u1')).toMatchObject({ credits: 7 });

    expect(await board.write(...ballot)).toMatchObject({ changed: true, value: 3, previous: 0 });
    expect(await board.allowance('u1')).toMatchObject({ credits: 7 });
    expect(await board.item('a')).toMatchObject({ up: 3 });
  });
}
