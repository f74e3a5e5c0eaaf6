import { expect, test } from 'vitest';
import { expectProblem, openBoard, range, withKey } from '../support.ts';
import { type Site, startWithClock } from './site.ts';

const NOON = '2025-06-01T12:00:00Z';

export function allowances(site: Site) {
  test.for([
    { day: 'in UTC-6', zone: 'America/Mexico_City', start: '2025-02-01T06:00Z', end: '2025-02-02T06:00Z' },
    { day: 'of 23 hours', zone: 'America/Chicago', start: '2025-03-09T06:00Z', end: '2025-03-10T05:00Z' },
    { day: 'of 25 hours', zone: 'America/Chicago', start: '2025-11-02T05:00Z', end: '2025-11-03T06:00Z' },
  ])('one vote a day is one vote on a day $day', async ({ zone, start, end }, context) => {
    const { api, setClock } = await startWithClock(context, site, start);
    const board = await openBoard(api, { mode: 'tally', allowance: { perDay: 1, timeZone: zone } });
    const voteAt = (time: string, shiftSeconds = 0) => {
      setClock(new Date(Date.parse(time) + shiftSeconds * 1000).toISOString());
      return api.request('POST', board.votePath('a', 'u1'));
    };
    expect((await voteAt(start, -3600)).status).toBe(200);
    expect((await voteAt(start)).status).toBe(200);
    expect(await board.allowance('u1')).toEqual({ daily: 0, credits: 0, resetsAt: new Date(end).toISOString() });
    expectProblem(await voteAt(start, 17 * 3600), 429, 'allowance_exhausted');
    const last = await voteAt(end, -90);
    expect([last.status, last.headers.get('retry-after')]).toEqual([429, '90']);
    expect((await voteAt(end)).body).toMatchObject({ value: 3 });
  });

  test("credits are spent after the day's allowance, all of a ballot or none, and do not expire", async (context) => {
    const { api, setClock } = await startWithClock(context, site, NOON);
    const board = await openBoard(api, { mode: 'tally', allowance: { perDay: 3 } });
    await board.grant('u1', 5);
    await board.add('a', 'u1', 2);
    expect(await board.allowance('u1')).toMatchObject({ daily: 1, credits: 5 });
    const tooLarge = ['POST', board.votePath('a', 'u1'), { count: 7 }, withKey('k')] as const;
    expectProblem(await api.request(...tooLarge), 429, 'allowance_exhausted');
    await board.add('b', 'u1', 2);
    expect(await board.allowance('u1')).toMatchObject({ daily: 0, credits: 4 });

    setClock('2025-09-01T00:00:00Z');
    expect(await board.allowance('u1')).toEqual({ daily: 3, credits: 4, resetsAt: '2025-09-02T00:00:00.000Z' });
    // The refusal did not use the key up.
    expect(await board.write(...tooLarge)).toMatchObject({ value: 9 });
    expect(await board.allowance('u1')).toMatchObject({ daily: 0, credits: 0 });
  });

  test('a repeat, a stale vote, a clear and an import cost nothing, and a clear refunds nothing', async (context) => {
    const { api } = await startWithClock(context, site, NOON);
    const board = await openBoard(api, { mode: 'updown', allowance: { perDay: 2 } });
    await board.vote('a', 'u1');
    await board.vote('a', 'u1');
    await board.vote('a', 'u1', -1, 1000);
    await board.vote('a', 'u1', 0);
    await board.batch([{ item: 'old', voter: 'u1' }], { import: true });
    expect(await board.allowance('u1')).toMatchObject({ daily: 1 });

    // Dated last year, but paid for today.
    await board.vote('b', 'u1', 1, '2024-06-01T12:00:00Z');
    expectProblem(await api.request('PUT', board.votePath('b', 'u1'), { value: -1 }), 429, 'allowance_exhausted');
    expect(await board.vote('b', 'u1', 1)).toMatchObject({ changed: false });
    expect(await board.vote('b', 'u1', 0)).toMatchObject({ changed: true });
    expect(await board.allowance('u2')).toMatchObject({ daily: 2 });
  });

  test('a grant needs a key, and its retry grants nothing', async () => {
    const board = await openBoard(site.a, { mode: 'tally' }, site.b);
    const path = `${board.voterPath('u1')}/credits`;
    expectProblem(await site.a.request('POST', path, { amount: 5 }), 400, 'invalid_request', 'Idempotency-Key');
    const balances = [];
    for (const key of ['p1', 'p2', 'p1']) balances.push((await board.grant('u1', 5, key)).credits);
    expect(balances).toEqual([5, 10, 5]);
    expectProblem(await site.a.request('POST', path, { amount: 6 }, withKey('p1')), 422, 'idempotency_key_reused');
    expect(await board.allowance('u1')).toEqual({ daily: null, credits: 10, resetsAt: null });
  });

  test('an allowance read after a change of rules reflects it on another instance', async () => {
    const board = await openBoard(site.a, { mode: 'tally' }, site.b);
    for (const perDay of [1, 2, 3]) {
      await board.write('PUT', board.path, { mode: 'tally', allowance: { perDay } });
      expect(await board.allowance('u1')).toMatchObject({ daily: perDay });
    }
  });

  test('200 ballots that race through two instances take an allowance of 10 and 5 credits exactly', async (context) => {
    const apis = (await Promise.all([1, 2].map(() => startWithClock(context, site, NOON)))).map(({ api }) => api);
    const board = await openBoard(apis[0], { mode: 'tally', allowance: { perDay: 10 } });
    await board.grant('u1', 5);
    const answers = await Promise.all(range(200).map((n) => apis[n % 2].request('POST', board.votePath('a', 'u1'))));
    const taken = answers.filter(({ status }) => status === 200).map(({ body }) => body);
    expect(taken.map(({ previous }) => previous).sort((a, b) => a - b)).toEqual(range(15));
    expect(answers.filter(({ body }) => body.code === 'allowance_exhausted')).toHaveLength(185);
    expect(await board.allowance('u1')).toMatchObject({ daily: 0, credits: 0 });
    expect(await board.item('a', taken.map(({ position }) => `after=${position}`).join('&'))).toMatchObject({ up: 15 });
  });
}
