import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Plaudit } from '../../src/client/index.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { OPERATIONS } from './operations.ts';

const PRELUDE = `
import type { Board as BoardWith, BoardInfo, Feature, Owner, Page, Plaudit } from ${JSON.stringify(resolve('src/client/index.ts'))};
import type { ServerCode } from ${JSON.stringify(resolve('src/client/errors.ts'))};
import type { OutageCode, RefusalCode } from ${JSON.stringify(resolve('src/domain/errors.ts'))};
type Board = BoardWith<Feature>;
type Method = (...args: never[]) => unknown;
type Of<F extends Method> = Awaited<ReturnType<F>>;
type Arg<F extends Method, N extends number> = NonNullable<Parameters<F>[N]>;
type Yielded<T> = T extends AsyncIterable<infer Row> ? Row : never;
// What the client turns its arguments into. It sends a bigint as a string and a date as a number.
type InBody<T> = T extends bigint | Date ? never : T extends readonly (infer Row)[] ? InBody<Row>[] : T extends object ? { [K in keyof T]: InBody<T[K]> } : T;
type InQuery<T> = { [K in keyof T as Exclude<K, 'signal'>]: string[] extends T[K] ? string[] : bigint extends T[K] ? string : Date extends T[K] ? string : T[K] };
// In a request, null is another way to leave a field out.
type NoNull<T> = { [K in keyof T]: Exclude<T[K], null> };
// Makes optional fields and \`any\` count, which assignability alone does not. Only the client has \`pending\`.
type Full<T> = 0 extends 1 & T ? 'any' : T extends (infer Row)[] ? Full<Row>[] : T extends object ? { [K in keyof T as Exclude<K, 'pending'>]-?: Full<T[K]> } : T;
type Both<A, B> = [A, B] extends [B, A] ? true : false;
type Same<A, B> = Both<A, B> extends true ? Both<Full<A>, Full<B>> : false;
export const codes: Same<ServerCode, RefusalCode | OutageCode | 'internal'> = true;
export const counted: Same<Of<ReturnType<Plaudit['board']>['item']>['up'], number> = true;
export const seesAny: Same<{ a: any }, { a: 1 }> = false;
`;

let server: Awaited<ReturnType<typeof startPlaudit>>;
/** The routes that this file covers, by their operationId, as the server's schemas describe them. */
let operations: Record<string, ReturnType<typeof describeOperation>>;

function describeOperation(path: string, method: string, { parameters, requestBody, responses }) {
  const objectOf = (place: string) => {
    const found = parameters.filter((parameter) => parameter.in === place);
    const properties = Object.fromEntries(found.map(({ name, schema }) => [name, schema]));
    return { type: 'object', properties, required: found.filter(({ required }) => required).map(({ name }) => name) };
  };
  const successes = Object.keys(responses).filter((status) => status.startsWith('2'));
  return {
    route: new RegExp(`^${method.toUpperCase()} ${path.replace(/\{\w+\}/g, '[^/]+')}$`),
    query: objectOf('query'),
    headers: objectOf('header'),
    body: requestBody?.content['application/json'].schema ?? { type: 'object', properties: {} },
    answer: { anyOf: successes.map((status) => Object.values(responses[status].content)[0].schema) },
  };
}

beforeAll(async () => {
  server = await startPlaudit(installation(), { shared: true });
  const { paths } = await server.ok('GET', '/openapi.json');
  operations = {};
  for (const path of Object.keys(paths).filter((path) =>
    /^\/v1\/(boards|owners|guests|caller|actions|vitals|findings)/.test(path),
  )) {
    for (const [method, operation] of Object.entries(paths[path]))
      operations[operation.operationId] = describeOperation(path, method, operation);
  }
});
afterAll(() => server.stop());

function typeOf(schema): string {
  if (schema.anyOf) return `(${schema.anyOf.map(typeOf).join(' | ')})`;
  if (Array.isArray(schema.type)) return `(${schema.type.map((type) => typeOf({ ...schema, type })).join(' | ')})`;
  if ('const' in schema || schema.enum) return (schema.enum ?? [schema.const]).map(JSON.stringify).join(' | ');
  if (schema.type === 'array') return `(${typeOf(schema.items)})[]`;
  if (schema.type !== 'object') return schema.type === 'integer' ? 'number' : (schema.type ?? 'unknown');
  if (!schema.properties) return `Record<string, ${typeOf(schema.additionalProperties)}>`;
  const fields = Object.entries(schema.properties).map(
    ([name, field]) => `${name}${schema.required?.includes(name) ? '' : '?'}: ${typeOf(field)}`,
  );
  return `{ ${fields.join('; ')} }`;
}

type Place = 'query' | 'body';

function unusedIn(id: string, place: Place): string[] {
  const { unused = [], unusedInQuery = [], unusedInBody = [] } = OPERATIONS[id];
  return [...unused, ...(place === 'query' ? unusedInQuery : unusedInBody)];
}

/** Has the compiler compare the client's types with the schemas, and returns the comparisons that fail. */
async function differences(schemas: typeof operations): Promise<string[]> {
  const checks = Object.entries(OPERATIONS).flatMap(([id, { answer, query = '{}', body = '{}' }]) => {
    const taken = (place: Place) =>
      `NoNull<Omit<${typeOf(schemas[id][place])}, ${unusedIn(id, place).map(JSON.stringify).join(' | ') || 'never'}>>`;
    return [
      `export const ${id}_query: Same<InQuery<${query}>, ${taken('query')}> = true;`,
      `export const ${id}_body: Same<InBody<${body}>, ${taken('body')}> = true;`,
      `export const ${id}_answer: Same<${answer}, ${typeOf(schemas[id].answer)}> = true;`,
    ];
  });
  const lines = [...PRELUDE.split('\n'), ...checks];
  const folder = await mkdtemp(join(tmpdir(), 'plaudit-types-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'check.mts'), lines.join('\n'));
  // Without Node's types, as in a project for browsers.
  const compilerOptions = {
    types: [],
    noEmit: true,
    rootDir: '/',
    rewriteRelativeImportExtensions: false,
    allowImportingTsExtensions: true,
  };
  const config = { extends: resolve('tsconfig.json'), compilerOptions, include: ['check.mts'] };
  await writeFile(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const tsc = promisify(execFile)(process.execPath, ['node_modules/typescript/bin/tsc', '-p', folder]);
  const errors = await tsc.then(
    () => '',
    ({ stdout, message }) => stdout || message,
  );
  return errors
    .split('\n')
    .filter((error) => /^\S/.test(error))
    .map((error) =>
      error.replace(/^.*check\.mts\((\d+),\d+\)/, (_, line) => lines[line - 1].replace('export const ', '')),
    );
}

test('the client covers every route for applications, moderators and vitals', () => {
  expect(Object.keys(OPERATIONS).sort()).toEqual(Object.keys(operations).sort());
});

test("the client's types for queries, bodies and answers, and its error codes, are the server's", async () => {
  expect(await differences(operations)).toEqual([]);
});

test('a schema that changes without the client is noticed', async () => {
  const changed = structuredClone(operations);
  changed.putBoard.body.properties.mode.enum.push('stars');
  changed.putBoardItem.body.required = ['owner'];
  changed.postBoardVotes.body.properties.votes.items.properties.weight = { type: 'number' };
  changed.getBoardItem.query.properties.fields = { type: 'string' };
  changed.getBoardRanking.query.properties.window.enum.pop();
  changed.getBoardItemVotes.answer.anyOf[0].properties.votes.items.properties.note = { type: 'string' };
  // The 202.
  changed.postBoardVoterCredits.answer.anyOf[1].properties.credits = { type: 'string' };
  expect((await differences(changed)).map((difference) => difference.split(':')[0]).sort()).toEqual([
    'getBoardItemVotes_answer',
    'getBoardItem_query',
    'getBoardRanking_query',
    'postBoardVoterCredits_answer',
    'postBoardVotes_body',
    'putBoardItem_body',
    'putBoard_body',
  ]);
});

// Types alone would let an option be dropped, or sent under another name, on its way to the request.
test('the client sends every parameter, field and header of each route, and no other', async () => {
  const sent: Record<string, Set<string>> = {};
  const recording = (url: string, init: RequestInit) => {
    const { pathname, searchParams } = new URL(url);
    const id = Object.keys(operations).find((id) => operations[id].route.test(`${init.method} ${pathname}`));
    const headers = [...init.headers.keys()].filter((name) => !['content-type', 'authorization'].includes(name));
    sent[id] = new Set([
      ...(sent[id] ?? []),
      ...Array.from(searchParams.keys(), (name) => `query ${name}`),
      ...Object.keys(JSON.parse(init.body ?? '{}')).map((name) => `body ${name}`),
      ...headers,
    ]);
    return fetch(url, init);
  };
  const as = (token?: string) => new Plaudit({ url: server.url, token, fetch: recording });
  const plaudit = as();
  const [board, tally, chat] = ['posts', 'contest', 'chat'].map((name) => plaudit.board(name));
  const on = { plaudit, as, board, tally, chat, owner: plaudit.owner(1) };
  for (const { call } of Object.values(OPERATIONS)) await call?.(on);

  for (const [id, operation] of Object.entries(operations)) {
    const headerNames = Object.keys(operation.headers.properties).map((name) => name.toLowerCase());
    const used = (['query', 'body'] as const).flatMap((place) =>
      Object.keys(operation[place].properties ?? {})
        .filter((name) => !unusedIn(id, place).includes(name))
        .map((name) => `${place} ${name}`),
    );
    expect.soft([...(sent[id] ?? [])].sort(), id).toEqual([...used, ...headerNames].sort());
  }
});

test('the client imports nothing from outside its folder', async () => {
  const sources = await Promise.all((await readdir('src/client')).map((name) => readFile(`src/client/${name}`)));
  const imported = [...sources.join('').matchAll(/(?:from |import\(?) ?'([^']+)'/g)].map(([, name]) => name);
  expect(imported).toContain('./board.ts');
  expect(imported.filter((name) => !/^\.\/[\w-]+\.ts$/.test(name))).toEqual([]);
});
