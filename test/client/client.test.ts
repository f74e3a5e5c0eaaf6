import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Plaudit, PlauditError, type PlauditOptions } from '../../src/client/index.ts';
import type { Plaudit as Server } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { ADMIN_KEY, all, serve, startServer, tokenFor, watchedFetch } from './support.ts';

let server: Server;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const client = (options: Partial<PlauditOptions> = {}) =>
  new Plaudit({ url: server.url, token: ADMIN_KEY, ...options });
const newBoard = async (rules = { mode: 'updown' }, options: Partial<PlauditOptions> = {}) =>
  client(options).board((await server.createBoard(rules)).name);

describe('calls', () => {
  test('ids arrive unchanged in paths, queries, bodies and keys', async () => {
    const board = await newBoard();
    const ids = ['a/b?c#d', '%2F +&=', '...', '%2e%2e', '😀 é', '<b>', 732822797798539265n, 7];
    for (const id of ids) await board.like(id, id, { key: `k${id}` });
    for (const id of ids) expect(await board.item(id, { voter: id })).toMatchObject({ item: `${id}`, up: 1, vote: 1 });
    const { results } = await board.batch(ids.map((id) => ({ item: id, voter: id, value: 1, key: `k${id}` })));
    expect(results.map(({ changed }) => changed)).toEqual(ids.map(() => true));
    expect((await board.items(ids)).map(({ item, up }) => [item, up])).toEqual(ids.map((id) => [`${id}`, 1]));
  });

  test.each(['..', '.', '', undefined, null, 2 ** 60, 1.5, '\ud800'])(
    'the id %j, which would name something else, is refused before any request',
    async (id) => {
      const { requests, fetch } = watchedFetch();
      const refusal = { code: 'invalid_request', message: expect.stringMatching(/^voter: /) };
      await expect(client({ fetch }).board('posts').clear('a', id)).rejects.toMatchObject(refusal);
      expect(requests).toEqual([]);
    },
  );

  test('any number of ids, however long, come back in order', async () => {
    const board = await newBoard();
    const ids = Array.from({ length: 230 }, (_, index) => (index < 30 ? 'é'.repeat(120) : '') + index);
    expect((await board.items(ids)).map(({ item }) => item)).toEqual(ids);
    expect(await board.items([])).toEqual([]);
  });

  test('a list gives one page when awaited and every row when iterated, applying an offset once', async () => {
    const board = await newBoard();
    await board.batch([...'abcdefg'].map((item) => ({ item, voter: 'ann' })));
    const first = await board.ranking({ limit: 2 });
    const rest = await all(board.ranking({ limit: 2, cursor: first.next }));
    expect([...first.items, ...rest].map(({ item }) => item).join('')).toBe('gfedcba');
    expect((await all(board.ranking({ limit: 2, offset: 1 }))).map(({ item }) => item).join('')).toBe('fedcba');
    expect(await all(board.votesBy('ann', { limit: 3 }))).toHaveLength(7);
  });

  test('items, bans, history and notifications reflect the calls before them', async () => {
    const plaudit = client();
    const board = plaudit.board('managed');
    await board.configure({ mode: 'updown', opensAt: new Date(1000) });
    expect(await all(plaudit.boards({ limit: 2 }))).toContainEqual(await board.rules());
    await board.register('a', { owner: 'olga', createdAt: new Date(2000), meta: { title: 'A' } });
    await board.like('a', 'ann');
    await board.vote('a', 'bob', -1, { at: new Date(3000) });
    expect(await board.clear('a', 'bob', { at: 2500 })).toMatchObject({ stale: true });
    expect((await all(board.votesOn('a'))).map(({ voter }) => voter)).toEqual(['ann', 'bob']);

    const olga = plaudit.owner('olga');
    const inbox = await olga.notifications();
    expect(inbox).toMatchObject({ unread: 1, notifications: [{ item: 'a', voter: 'ann' }] });
    await olga.markRead({ mark: inbox.mark });
    expect(await all(olga.notifications())).toMatchObject([{ unread: false }]);

    expect(await board.previewBan('bob')).toMatchObject({ votes: 1 });
    await expect(board.ban('bob', { dryRun: true })).rejects.toThrow('previewBan');
    expect(await olga.totals()).toMatchObject({ score: 0 });
    await board.ban('bob');
    expect(await olga.totals()).toMatchObject({ score: 1 });
    await board.unban('bob');
    expect((await all(board.history('a', { limit: 3 }))).map(({ score }) => score)).toEqual([1, 0, 1, 0]);
    await board.remove('a');
    expect(await board.item('a')).toMatchObject({ removed: true, rank: null });
  });

  test('a token function is asked again after a 401, once', async () => {
    const [expired, fresh] = await Promise.all([tokenFor('ann', 1000), tokenFor('ann')]);
    const board = await newBoard(undefined, { token: async ({ refused }) => (refused ? fresh : expired) });
    expect(await board.like('a', 'ann')).toMatchObject({ changed: true });
    const { requests, fetch } = watchedFetch();
    const stuck = client({ token: () => expired, fetch }).board(board.name);
    await expect(stuck.like('a', 'ann')).rejects.toMatchObject({ code: 'unauthorized', status: 401 });
    expect(requests).toHaveLength(2);
  });

  test('neither a client nor its errors print the key', async () => {
    const error = await client({ token: `${ADMIN_KEY}\nx` })
      .boards()
      .catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'invalid_request' });
    expect(inspect([client(), error], { depth: null })).not.toContain(ADMIN_KEY);
  });
});

describe('retries', () => {
  test('an addition, a batch and a grant whose answers were lost count once', async () => {
    const { name } = await server.createBoard({ mode: 'tally' });
    const lossy = () => client({ fetch: watchedFetch(1).fetch }).board(name);
    const [added, batch, grant] = await Promise.all([
      lossy().add('a', 'ann', { count: 2 }),
      lossy().batch([1, 2].map(() => ({ item: 'a', voter: 'bob' }))),
      lossy().grant('cy', 5),
    ]);
    const board = client().board(name);
    expect(await board.item('a', { after: [added.position, batch.position] })).toMatchObject({ up: 4 });
    expect([grant.credits, (await board.allowance('cy')).credits]).toEqual([5, 5]);
  });

  test('they end, with an error that says that the write may stand', async () => {
    const { requests, fetch } = watchedFetch(Number.POSITIVE_INFINITY);
    const board = await newBoard(undefined, { fetch, retries: 1 });
    await expect(board.like('a', 'ann')).rejects.toMatchObject({ code: 'network', maybeApplied: true });
    expect(requests).toHaveLength(2);
  });

  test('a spent allowance is not retried, even just before it is renewed', async () => {
    let sent = 0;
    const nearMidnight = async (url, init) => {
      sent++;
      const response = await fetch(url, init);
      return new Response(response.body, { status: response.status, headers: { 'retry-after': '1' } });
    };
    const board = await newBoard({ mode: 'tally', allowance: { perDay: 0 } }, { fetch: nearMidnight });
    const error = await board.add('a', 'ann').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PlauditError);
    expect(error).toMatchObject({ code: 'allowance_exhausted', status: 429, retryAfterMs: 1000, maybeApplied: false });
    expect(sent).toBe(1);
  });

  test("a proxy's error page is retried, unless its Retry-After is too long to wait for", async () => {
    const waits = ['0', '3600'];
    const url = await serve((_, response) => response.writeHead(503, { 'retry-after': waits.shift() }).end('<h1>Down'));
    await expect(client({ url }).boards()).rejects.toMatchObject({ code: 'bad_response', retryAfterMs: 3_600_000 });
  });

  test('an answer that stalls halfway times out, and an abort ends the call with its own reason', async () => {
    const url = await serve((_, response) => response.writeHead(200).write('{'));
    await expect(client({ url, timeoutMs: 50, retries: 0 }).boards()).rejects.toMatchObject({ code: 'timeout' });
    const signal = AbortSignal.timeout(100);
    const call = client({ url, timeoutMs: 20, retries: 100 }).boards({ signal });
    await expect(call).rejects.toMatchObject({ name: 'TimeoutError' });
  });
});

describe('reading your own writes', () => {
  test('a read waits for a write that the projections have not applied yet', async () => {
    const { requests, fetch } = watchedFetch();
    const board = await newBoard(undefined, { fetch });
    await server.stopWorkers();
    let read: Promise<unknown>;
    try {
      await board.like('a', 'ann');
      expect(await board.item('a', { after: [] })).toMatchObject({ up: 0 });
      read = all(board.ranking({ order: 'hot' }));
      await until(() => requests.length === 3);
    } finally {
      server.startWorker();
    }
    expect(await read).toMatchObject([{ item: 'a', up: 1 }]);
  });

  test("a back end's reads carry only the named voter's position, so that the others can be cached", async () => {
    const { requests, fetch } = watchedFetch();
    const board = await newBoard(undefined, { fetch, readYourWrites: 'voter' });
    const { position } = await board.like('a', 'ann');
    for (const voter of ['ann', 'bob', undefined]) await board.ranking({ order: 'hot', voter });
    expect(requests.slice(1).map(({ url }) => url.searchParams.get('after'))).toEqual([position, null, null]);
  });
});

describe('live counts', () => {
  test('after a lost connection they bring what was missed, and repeat nothing', async () => {
    const direct = await server.createBoard();
    const connections: AbortController[] = [];
    let reconnect = Promise.resolve();
    const cuttable = async (url, init) => {
      await reconnect;
      connections.push(new AbortController());
      return fetch(url, { ...init, signal: AbortSignal.any([init.signal, connections.at(-1).signal]) });
    };
    const retried: string[] = [];
    const live = client({ fetch: cuttable })
      .board(direct.name)
      .live(['a', 'b'], { onRetry: ({ code }) => retried.push(code) });
    onTestFinished(() => live.return());
    expect([(await live.next()).value.item, (await live.next()).value.item]).toEqual(['a', 'b']);
    connections[0].abort();
    reconnect = direct.vote('b', 'ann');
    expect((await live.next()).value).toEqual({ item: 'b', up: 1, down: 0, score: 1 });
    expect(retried).toEqual(['network']);
  });

  test('they cover more ids than one stream takes, and end quietly on abort', async () => {
    const stop = new AbortController();
    const seen = new Set();
    const ids = Array.from({ length: 120 }, (_, index) => index);
    for await (const { item } of (await newBoard()).live(ids, { signal: stop.signal }))
      if (seen.add(item).size === ids.length) setTimeout(() => stop.abort());
    expect(seen.size).toBe(120);
  });

  test('a message split inside a character is put together, and leaving the loop closes the connection', async () => {
    const bytes = Buffer.from(': heartbeat\n\ndata: {"item":"é","up":1,"down":0,"score":1}\n\n');
    let cancelled = false;
    const body = new ReadableStream({
      start: (stream) => {
        for (const byte of bytes) stream.enqueue(Uint8Array.of(byte));
      },
    });
    const trickle = async (_url, { signal }) => {
      signal.addEventListener('abort', () => {
        cancelled = true;
      });
      return new Response(body, { headers: { 'content-type': 'text/event-stream' } });
    };
    for await (const { item } of client({ fetch: trickle }).board('posts').live(['é'])) {
      expect(item).toBe('é');
      break;
    }
    expect(cancelled).toBe(true);
  });

  test('a refusal ends them with its error', async () => {
    await expect(all(client().board('nowhere').live(['a']))).rejects.toMatchObject({ code: 'board_not_found' });
  });
});
