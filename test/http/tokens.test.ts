import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { CREDENTIALS, expectProblem, inAnHour, JWT_SECRET, logLength, tokenFor, usePair } from './support.ts';

const EXPECTED = { iss: 'https://forum.example', aud: 'plaudit' };
const site = usePair(() =>
  installation('mysql', { ...CREDENTIALS, PLAUDIT_JWT_ISSUER: EXPECTED.iss, PLAUDIT_JWT_AUDIENCE: EXPECTED.aud }),
);
beforeAll(() => site.a.createBoard({ mode: 'like' }, 'posts'));

const vote = (api: Plaudit, token: string, voter = 'u1') =>
  api.request('PUT', `/v1/boards/posts/items/a/votes/${encodeURIComponent(voter)}`, undefined, { token });
const goodClaims = () => ({ sub: 'u1', exp: inAnHour(), ...EXPECTED });

/** `sign` makes a well-signed token, with these claims changed. */
async function expectBadClaimsRefused(api: Plaudit, sign: (changes: object) => Promise<string>) {
  const before = await logLength(api);
  for (const [changes, detail] of [
    [{ exp: inAnHour() - 7200 }, 'expired'],
    [{ exp: undefined }, '"exp"'],
    [{ exp: 'never' }, '"exp"'],
    [{ nbf: inAnHour() }, '"nbf"'],
    [{ iss: 'https://other.example' }, '"iss"'],
    [{ iss: undefined }, '"iss"'],
    [{ aud: 'billing' }, '"aud"'],
    [{ aud: undefined }, '"aud"'],
    [{ sub: undefined }, '"sub"'],
    [{ sub: ['u1'] }, '"sub"'],
    [{ sub: '' }, '"sub"'],
    [{ sub: 2 ** 60 }, '"sub"'],
  ])
    expectProblem(await vote(api, await sign(changes)), 401, 'unauthorized', detail);
  expectProblem(await vote(api, await sign({ sub: 'u2' })), 403, 'forbidden', '"sub"');

  const [header, , signature] = (await sign({ sub: 'u2' })).split('.');
  const edited = [header, Buffer.from(JSON.stringify(goodClaims())).toString('base64url'), signature].join('.');
  for (const token of [edited, new UnsecuredJWT(goodClaims()).encode(), 'a.b.c'])
    expectProblem(await vote(api, token), 401, 'unauthorized', 'not signed');
  expect(await logLength(api)).toBe(before);
}

describe('with a shared secret', () => {
  const sign = (changes: object) => tokenFor('u1', { ...EXPECTED, ...changes });

  test('a token votes as its subject, be that odd text or an integer', async () => {
    for (const sub of ['u1', 'auth0|é/1 ', 42])
      expect((await vote(site.a, await sign({ sub, aud: ['shop', 'plaudit'] }), String(sub))).status).toBe(200);
  });

  test("expired, unsigned, edited, misaddressed and other voters' tokens are refused", () =>
    expectBadClaimsRefused(site.a, sign));

  test('a token signed with another secret is refused', async () => {
    expectProblem(await vote(site.a, await tokenFor('u1', EXPECTED, `${JWT_SECRET}x`)), 401, 'unauthorized');
  });
});

describe('with a key set', () => {
  async function withKeySet(...algorithms: string[]) {
    const pairs = await Promise.all(algorithms.map((alg) => generateKeyPair(alg)));
    const keys = await Promise.all(
      pairs.map(async (pair, n) => ({ ...(await exportJWK(pair.publicKey)), kid: `k${n}` })),
    );
    const state = { fetches: 0, down: false };
    const server = createServer((_request, response) => {
      state.fetches++;
      response.writeHead(state.down ? 500 : 200).end(JSON.stringify({ keys }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const url = `http://127.0.0.1:${server.address().port}/keys`;
    const api = await startPlaudit({ ...site.a.env, PLAUDIT_JWT_SECRET: '', PLAUDIT_JWKS_URL: url }, { worker: false });
    const sign = (changes = {}, n = 0, header = {}, key = pairs[n].privateKey) =>
      new SignJWT({ ...goodClaims(), ...changes })
        .setProtectedHeader({ alg: algorithms[n], kid: `k${n}`, ...header })
        .sign(key);
    return { api, sign, state, pairs };
  }

  test('each published key is accepted, and the set is fetched once', async () => {
    const { api, sign, state } = await withKeySet('RS256', 'ES256', 'EdDSA');
    for (const n of [0, 1, 2, 0]) expect((await vote(api, await sign({}, n))).status).toBe(200);
    expect(state.fetches).toBe(1);
  });

  test('bad claims, unpublished keys and the public key used as a secret are refused', async () => {
    const { api, sign, state, pairs } = await withKeySet('ES256');
    await expectBadClaimsRefused(api, sign);
    const { privateKey } = await generateKeyPair('ES256');
    for (const token of [
      await sign({}, 0, {}, privateKey),
      await sign({}, 0, { kid: 'unknown' }, privateKey),
      await sign({}, 0, { alg: 'HS256' }, Buffer.from(await exportSPKI(pairs[0].publicKey))),
    ])
      expectProblem(await vote(api, token), 401, 'unauthorized', 'not signed');
    expect(state.fetches).toBe(1);
  });

  test('a key set that cannot be fetched is a 503, which passes when it is back', async () => {
    const { api, sign, state } = await withKeySet('ES256');
    state.down = true;
    expectProblem(await vote(api, await sign()), 503, 'unavailable', 'PLAUDIT_JWKS_URL');
    state.down = false;
    expect((await vote(api, await sign())).status).toBe(200);
  });
});
