import { beforeAll, expect, test } from 'vitest';
import { installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { API_KEY, CREDENTIALS, expectProblem, range, tokenFor, usePair } from './support.ts';

const [PER_VOTER, PER_ADDRESS] = [5, 8];
const site = usePair(() =>
  installation('mysql', {
    ...CREDENTIALS,
    PLAUDIT_PUBLIC_READS: 'true',
    PLAUDIT_RATE_LIMIT_VOTER: String(PER_VOTER),
    PLAUDIT_RATE_LIMIT_ADDRESS: String(PER_ADDRESS),
    PLAUDIT_TRUSTED_PROXIES: '127.0.0.1,10.0.0.0/8',
  }),
);
beforeAll(() => site.a.createBoard({ mode: 'tally' }, 'views'));

const ITEM = '/v1/boards/views/items/a';
const from = (address: string, token: string | null = null) => ({ token, headers: { 'x-forwarded-for': address } });
const read = (api: Plaudit, address: string, token?: string) =>
  api.request('GET', ITEM, undefined, from(address, token));

/** Sends 20 requests at once, through both instances in turn, and counts those that were served. */
async function served(send: (api: Plaudit, n: number) => Promise<{ status: number }>) {
  const answers = await Promise.all(range(20).map((n) => send(n % 2 ? site.a : site.b, n)));
  expect(answers.filter(({ status }) => status !== 200 && status !== 429)).toEqual([]);
  return answers.filter(({ status }) => status === 200).length;
}

test('a voter has one limit across instances and addresses, and a refused vote is not counted', async () => {
  const token = await tokenFor('u1');
  const add = (api: Plaudit, n: number) =>
    api.request('POST', `${ITEM}/votes/u1`, undefined, from(`192.0.2.${n}`, token));
  expect(await served(add)).toBe(PER_VOTER);
  const refused = await add(site.a, 99);
  expectProblem(refused, 429, 'rate_limited', 'voter');
  expect(Number(refused.headers.get('retry-after'))).toSatisfy((seconds) => seconds >= 1 && seconds <= 60);
  expect(await site.a.ok('GET', `${ITEM}?voter=u1`)).toMatchObject({ vote: PER_VOTER });
  expect((await read(site.a, '192.0.2.1', await tokenFor('u2'))).status).toBe(200);
});

test('an address has one limit for anonymous callers and for all its voters, but not for keys', async () => {
  const address = '198.51.100.1';
  expect(await served(async (api, n) => read(api, address, n < 10 ? await tokenFor(`v${n}`) : undefined))).toBe(
    PER_ADDRESS,
  );
  expectProblem(await read(site.b, address), 429, 'rate_limited', 'address');
  expect(await served((api) => read(api, address, API_KEY))).toBe(20);
  expect((await read(site.a, '198.51.100.2')).status).toBe(200);
});

test("a voter over their limit does not use up their neighbours' address", async () => {
  const token = await tokenFor('noisy');
  await served((api) => read(api, '198.51.100.3', token));
  expect(await served((api) => read(api, '198.51.100.3'))).toBe(PER_ADDRESS - PER_VOTER);
});

test('the address is the last one that a trusted proxy did not add', async () => {
  expect(await served((api, n) => read(api, `192.0.2.${n}, 203.0.113.1, 10.0.0.${n}`))).toBe(PER_ADDRESS);
});

test('a client port that a proxy appends is not part of the address', async () => {
  expect(await served((api, n) => read(api, `203.0.113.2:${4000 + n}`))).toBe(PER_ADDRESS);
  expect(await served((api, n) => read(api, `[2001:db8:0:9::1]:${4000 + n}`))).toBe(PER_ADDRESS);
});

test('an IPv6 /64 counts as one address', async () => {
  const spelling = (n: number) => (n % 3 ? `2001:db8:0:1::${n}` : `2001:0DB8::1:${n}:0:0:1`);
  expect(await served((api, n) => read(api, spelling(n)))).toBe(PER_ADDRESS);
  expect((await read(site.a, '2001:db8:0:2::1')).status).toBe(200);
});

test('forwarded addresses from anyone else are ignored', async () => {
  const api = await startPlaudit({ ...site.a.env, PLAUDIT_TRUSTED_PROXIES: '' }, { worker: false });
  expect(await served((_, n) => read(api, `203.0.113.${100 + n}`))).toBe(PER_ADDRESS);
});
