import { expect, test } from 'vitest';
import { expectProblem, forEachOf, idsOf, openBoard, requestRaw, unique, withKey } from '../support.ts';
import type { Site } from './site.ts';

const ODD_IDS = [
  ...['aB3', 'Ab3', 'ab3', 'ab3 ', 'ab3  ', ' ab3', ' '],
  ...[
    'caf\u00e9',
    'cafe\u0301',
    'cafe',
    'ß',
    'ss',
    '👍',
    '👍🏽',
    '\uff5e',
    '\ufffd',
    '\ufeffx',
    'a\u2028b',
    '\u202eabc',
  ],
  ...["it's", '"q"', 'back\\slash', '\\', '\\x41', '\\u0041', '?', '$1', "'; --", '%', '%41', '%2F', 'a_b', '*'],
  ...['{tag}', '{}', '}{', 'a:b', 'a/b', 'a+b', 'a&b=c', 'a#b', 'a;b', 'a,b', '...', '../x', '<b>'],
  ...['__proto__', 'constructor', 'null', 'NULL', 'false', '0', '007', '1e3', '-0', 'votes'],
  ...['x'.repeat(255), '語'.repeat(85)],
];
const byBytesDescending = (a: string, b: string) => Buffer.compare(Buffer.from(b), Buffer.from(a));
const DESCENDING = ODD_IDS.toSorted(byBytesDescending);

export function ids(site: Site) {
  test('odd item ids stay apart and unchanged in counts, rankings, lists and cursors', async () => {
    const board = await openBoard(site.a);
    const at = Date.now();
    const answers = await Promise.all(ODD_IDS.map((id) => board.vote(id, 'u1', 1, at)));
    expect(answers.filter(({ changed }) => !changed)).toEqual([]);

    const expected = ODD_IDS.map((item) => ({ item, up: 1, down: 0, score: 1, vote: 1 }));
    const query = ODD_IDS.map((id) => `id=${encodeURIComponent(id)}`).join('&');
    expect(await board.read(`${board.path}/items`, `voter=u1&${query}`)).toEqual({ items: expected });
    expect(await site.b.ok('POST', `${board.path}/lookup`, { ids: ODD_IDS, voter: 'u1' })).toEqual({ items: expected });
    for (const order of ['order=top', 'order=hot', 'window=day'])
      expect(idsOf(await board.ranking(`${order}&limit=4`))).toEqual(DESCENDING);
    expect(idsOf(await board.votesBy('u1', 'limit=4'))).toEqual(DESCENDING);
  });

  test('odd voter ids stay apart and unchanged in lists, history and idempotency keys', async () => {
    const board = await openBoard(site.a);
    const sent = ODD_IDS.map((voter) => ({ item: 'a', voter, at: 1000, key: voter }));
    await board.batch(sent);
    expect((await board.batch(sent)).results).toEqual(sent.map(() => ({ changed: true, value: 1, previous: 0 })));
    expect(await board.item('a')).toMatchObject({ up: ODD_IDS.length });
    expect((await board.votersOf('a', 'limit=4')).map(({ voter }) => voter)).toEqual(DESCENDING);
    expect((await board.history('a')).map(({ voter }) => voter).sort(byBytesDescending)).toEqual(DESCENDING);
  });

  test('odd owners and scopes each get their own item and no other', async () => {
    const board = await openBoard(site.a);
    const register = (id: string) => site.a.ok('PUT', board.itemPath(id), { owner: id, scope: id, meta: id });
    await Promise.all(ODD_IDS.map(register));
    // Every partition takes one of these votes after the registrations, so one position covers all.
    const voterOf = (index: number) => ODD_IDS.at(index - 1);
    await board.batch(ODD_IDS.map((item, index) => ({ item, voter: voterOf(index) })));
    const check = async (id: string, index: number) => {
      const rows = await board.ranking(`scope=${encodeURIComponent(id)}&order=${index % 2 ? 'top' : 'best'}`);
      expect(rows).toMatchObject([{ item: id, owner: id, scope: id, meta: id, up: 1 }]);
      expect(await board.owner(id)).toMatchObject({ owner: id, up: 1 });
      expect((await board.inbox(id)).notifications).toMatchObject([{ item: id, voter: voterOf(index), others: 0 }]);
    };
    await forEachOf(ODD_IDS, check);
  });

  test('ids that could be joined into the same key do not meet', async () => {
    const board = await openBoard(site.a, { mode: 'tally' });
    await board.write('POST', board.votePath('a', 'u:1'), undefined, withKey('k'));
    await board.write('POST', board.votePath('a', 'u'), undefined, withKey('1:k'));
    await board.add('b:c', 'd');
    expect(await board.add('b', 'c:d')).toMatchObject({ previous: 0 });
    expect(await board.item('a')).toMatchObject({ up: 2 });
  });

  test('a safe integer is its decimal string, and a larger number is refused, never rounded', async () => {
    const board = await openBoard(site.a);
    const large = ['732822797798539264', '732822797798539265'];
    const asNumbers = `{"votes":[${[...large, '1.5'].map((id) => `{"item":${id},"voter":"u2"}`)}]}`;
    const headers = { authorization: `Bearer ${site.a.env.PLAUDIT_API_KEYS}`, 'content-type': 'application/json' };
    const { body } = await requestRaw(site.a.url, 'POST', `${board.path}/votes`, headers, asNumbers);
    expect(body.results.map(({ error }) => error.detail)).toEqual(Array(3).fill(expect.stringMatching(/as a string/)));

    await board.batch([...large, 42].map((item) => ({ item, voter: 7 })));
    expect(await board.vote('42', '7')).toMatchObject({ changed: false });
    expect(await board.ranking()).toMatchObject([large[1], large[0], '42'].map((item) => ({ item, up: 1 })));
  });

  test('empty, overlong, ill-formed and dot ids and control characters are refused', async () => {
    const board = await site.a.createBoard({ mode: 'like' }, unique('ids'));
    const bad = ['', 'x'.repeat(256), '語'.repeat(86), '\ud800', '.', '..', 'a\0', 'a\nb', '\x1f', '\x7f', '\u0085'];
    const { results } = await board.batch(bad.map((item) => ({ item, voter: 'u1' })));
    expect(results.map(({ error }) => error?.detail)).toEqual(bad.map(() => expect.stringMatching(/^item: /)));
    for (const id of ['x'.repeat(256), 'a\0'])
      expectProblem(await site.a.request('PUT', board.votePath('a', id)), 400, 'invalid_request', /^voter: /);
    for (const path of ['/items/%ff', '/items/%ed%a0%80', '/items?id=%ff', '/items?id=%'])
      expectProblem(await site.a.request('GET', board.path + path), 400, 'invalid_request', 'UTF-8');
  });
}
