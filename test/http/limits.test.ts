import { beforeAll, describe, expect, test } from 'vitest';
import { expectProblem, range, requestRaw, sendRaw, usePair } from './support.ts';

const B = '/v1/boards/posts';
const VOTE = `${B}/items/a/votes/u1`;
const JSON_TYPE = { 'content-type': 'application/json' };
const INVALID = 'invalid_request';
const site = usePair();
beforeAll(() => site.a.createBoard({ mode: 'updown' }, 'posts'));

// Side by side, so that the slow requests' ten seconds pass once.
describe.concurrent('limits', () => {
  test.for([
    ['headers', `PUT ${VOTE} HTTP/1.1\r\nHost: localhost\r\n`],
    ['body', `PUT ${VOTE} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 20\r\n\r\n{"val`],
  ])('a request that stalls in its %s is answered and closed', async ([, start]) => {
    expectProblem(await sendRaw(site.a.url, start), 408, 'request_timeout', '10 seconds');
  });

  test('a body that is announced as too large is refused before it is sent', async () => {
    const announce = (method: string, path: string, bytes: number) =>
      requestRaw(site.a.url, method, path, { ...JSON_TYPE, 'content-length': bytes + 1 });
    expectProblem(await announce('PUT', VOTE, 256 * 1024), 413, 'too_large', '262144 bytes');
    expectProblem(await announce('POST', `${B}/votes`, 2 * 1024 * 1024), 413, 'too_large', '2097152 bytes');
  });

  test('a chunked body has the same ceiling', async () => {
    const head = `PUT ${VOTE} HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n`;
    expectProblem(await sendRaw(site.a.url, head, '40001\r\n', ' '.repeat(0x40001)), 413, 'too_large');
  });

  test('a batch takes 1,000 votes with the longest ids, and no more', async () => {
    const long = (n: number) => String(n).padEnd(255, '"');
    const votes = range(1001).map((n) => ({ item: long(n), voter: long(n), key: long(n), at: '2025-01-01T00:00:00Z' }));
    expectProblem(await site.a.request('POST', `${B}/votes`, { votes }), 400, INVALID, 'at most 1000');
    const { results } = await site.a.ok('POST', `${B}/votes`, { votes: votes.slice(1) });
    expect(results.filter(({ changed }) => changed)).toHaveLength(1000);
  });

  test('a page takes 100 ids or rows, and no more', async () => {
    const query = (count: number) =>
      range(count)
        .map((n) => `id=${n}`)
        .join('&');
    expect((await site.a.ok('GET', `${B}/items?${query(100)}`)).items).toHaveLength(100);
    for (const path of [`items?${query(101)}`, `live?${query(101)}`, 'ranking?limit=101', 'items/a/votes?limit=0'])
      expectProblem(await site.a.request('GET', `${B}/${path}`), 400, INVALID, /^(id|limit): .*100/);
    expectProblem(await site.a.request('POST', `${B}/lookup`, { ids: range(101) }), 400, INVALID, /^ids: .*100/);
    expectProblem(await site.a.request('GET', `${B}/ranking?offset=10001`), 400, INVALID, 'cursor');
  });

  test('a URL that is too long points to lookup, which takes the same ids', async () => {
    const ids = range(100).map((n) => String(n).padEnd(255, 'x'));
    expectProblem(await requestRaw(site.a.url, 'GET', `${B}/items?id=${ids.join('&id=')}`), 431, 'too_large', 'lookup');
    expect((await site.a.ok('POST', `${B}/lookup`, { ids })).items).toHaveLength(100);
  });

  test('meta is bounded in bytes and in depth, and its numbers are never rounded', async () => {
    const register = (meta: string) => requestRaw(site.a.url, 'PUT', `${B}/items/m`, JSON_TYPE, `{"meta":${meta}}`);
    const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
    expect((await register(nested(31))).status).toBe(200);
    for (const depth of [32, 100_000]) expectProblem(await register(nested(depth)), 400, INVALID, '32 levels');
    expectProblem(await register(`"${'é'.repeat(2048)}"`), 400, INVALID, /^meta: .*4096 bytes/);
    expectProblem(await register('{"id":732822797798539265}'), 400, INVALID, /^meta: .*as a string/);
  });

  test('an empty body is a like whatever its type, and any other body must be JSON', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    for (const headers of [JSON_TYPE, form])
      expect((await requestRaw(site.a.url, 'PUT', VOTE, headers)).status).toBe(200);
    for (const headers of [form, {}])
      expectProblem(await requestRaw(site.a.url, 'PUT', VOTE, headers, '{"value":-1}'), 415, 'unsupported_media_type');
  });

  test('what is not HTTP, or names no route, still gets a problem document', async () => {
    expectProblem(await sendRaw(site.a.url, `GET ${B}/items/a b HTTP/1.1\r\n\r\n`), 400, INVALID, 'Percent-encode');
    expectProblem(await site.a.request('PATCH', VOTE), 404, 'not_found', '/docs');
  });
});
