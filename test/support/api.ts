import { randomBytes } from 'node:crypto';

export interface RequestOptions {
  headers?: Record<string, string>;
  /** Replaces the default credential. Null sends none. */
  token?: string | null;
}

/** A plain HTTP client that shares no code with the product. */
export function apiAt(url: string, defaultToken?: string) {
  async function request(
    method: string,
    path: string,
    body?: unknown,
    { headers, token = defaultToken }: RequestOptions = {},
  ) {
    const response = await fetch(url + path, {
      method,
      body: body === undefined ? undefined : JSON.stringify(body),
      headers: {
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
        ...headers,
      },
    });
    const text = await response.text();
    const isJson = text && response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  /** The body of an answer that has to be 200. */
  async function ok(method: string, path: string, body?: unknown, options?: RequestOptions) {
    const answer = await request(method, path, body, options);
    if (answer.status !== 200) throw new Error(`${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}`);
    return answer.body;
  }

  /** Every page of a list. `path` must already have a query. */
  async function pages(path: string, field: string) {
    const found = [];
    for (let cursor = ''; ; ) {
      const page = await ok('GET', path + cursor);
      found.push(page[field]);
      if (page.next === null) return found;
      cursor = `&cursor=${page.next}`;
    }
  }

  function board(name: string) {
    const path = `/v1/boards/${name}`;
    const itemPath = (item: string) => `${path}/items/${encodeURIComponent(item)}`;
    const votePath = (item: string, voter: string) => `${itemPath(item)}/votes/${encodeURIComponent(voter)}`;
    return {
      name,
      path,
      itemPath,
      votePath,
      voterPath: (voter: string) => `${path}/voters/${encodeURIComponent(voter)}`,
      /** Sets a vote and waits until the counts include it. */
      vote: (item: string, voter: string, value = 1, at?: number | string) =>
        ok('PUT', `${votePath(item, voter)}?wait=visible`, { value, at }),
      batch: (votes: unknown[], wait = 'accepted') => ok('POST', `${path}/votes?wait=${wait}`, { votes }),
      item: (item: string, query = '') => ok('GET', `${itemPath(item)}?${query}`),
      ranking: async (query = '') => (await pages(`${path}/ranking?${query}`, 'items')).flat(),
    };
  }

  async function createBoard(rules: object = { mode: 'updown' }, name = `b${randomBytes(4).toString('hex')}`) {
    await ok('PUT', `/v1/boards/${name}`, rules);
    return board(name);
  }

  return { request, ok, pages, board, createBoard };
}
