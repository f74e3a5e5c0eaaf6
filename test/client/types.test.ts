import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { installation, startPlaudit } from '../support/plaudit.ts';

/** What the client says that each operation answers. */
const ANSWERS = {
  putBoardItemVote: "Of<Board['vote']>",
  deleteBoardItemVote: "Of<Board['clear']>",
  postBoardItemVote: "Of<Board['add']>",
  postBoardVotes: "Of<Board['batch']>",
  getBoardItem: "Of<Board['item']>",
  getBoardItems: "{ items: Of<Board['items']> }",
  postBoardLookup: "{ items: Of<Board['items']> }",
  putBoardItem: "Of<Board['register']>",
  deleteBoardItem: "Of<Board['remove']>",
  getBoardRanking: "Of<Board['ranking']>",
  getBoardItemVotes: "Of<Board['votesOn']>",
  getBoardVoterVotes: "Of<Board['votesBy']>",
  getBoardItemHistory: "Of<Board['history']>",
  getBoardLive: "Yielded<ReturnType<Board['live']>>",
  putBoard: "Of<Board['configure']>",
  getBoard: "Of<Board['rules']>",
  getBoards: "Of<Plaudit['boards']>",
  getBoardVoterAllowance: "Of<Board['allowance']>",
  postBoardVoterCredits: "Of<Board['grant']>",
  putBoardVoterBan: "Of<Board['ban']> | Of<Board['previewBan']>",
  deleteBoardVoterBan: "Of<Board['unban']>",
  getOwner: "Of<Owner['totals']>",
  getOwnerNotifications: "Of<Owner['notifications']>",
  postOwnerNotificationsRead: "Of<Owner['markRead']>",
};

const PRELUDE = `
import type { Board, Owner, Plaudit } from ${JSON.stringify(resolve('src/client/index.ts'))};
import type { ServerCode } from ${JSON.stringify(resolve('src/client/errors.ts'))};
import type { OutageCode, RefusalCode } from ${JSON.stringify(resolve('src/domain/errors.ts'))};
type Of<F extends (...args: never) => unknown> = Awaited<ReturnType<F>>;
type Yielded<T> = T extends AsyncIterable<infer Row> ? Row : never;
// Makes optional fields count, which assignability alone does not. Only the client has \`pending\`.
type Full<T> = T extends (infer Row)[] ? Full<Row>[] : T extends object ? { [K in keyof T as Exclude<K, 'pending'>]-?: Full<T[K]> } : T;
type Both<A, B> = [A, B] extends [B, A] ? true : false;
type Same<A, B> = Both<A, B> extends true ? Both<Full<A>, Full<B>> : false;
export const codes: Same<ServerCode, RefusalCode | OutageCode | 'internal'> = true;
export const seesOptionalFields: Same<{ a: { b: 1 }[] }, { a: { b: 1; c?: 1 }[] }> = false;
`;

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

test("the client covers every application route, and its answer types and error codes are the server's", async () => {
  const server = await startPlaudit(installation(), { worker: false });
  const { paths } = await server.ok('GET', '/openapi.json');
  const operations = Object.entries(paths)
    .filter(([path]) => /^\/v1\/(boards|owners)/.test(path))
    .flatMap(([, methods]) => Object.values(methods));
  expect(operations.map(({ operationId }) => operationId).sort()).toEqual(Object.keys(ANSWERS).sort());

  const checks = operations.map(({ operationId, responses }) => {
    const [{ schema }] = Object.values(responses[200].content);
    return `export const ${operationId}: Same<${ANSWERS[operationId]}, ${typeOf(schema)}> = true;`;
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
  expect(errors.replace(/^.*check\.mts\((\d+),\d+\)/gm, (_, line) => lines[line - 1])).toBe('');
});

test('the client imports nothing from outside its folder', async () => {
  const sources = await Promise.all((await readdir('src/client')).map((name) => readFile(`src/client/${name}`)));
  const imported = [...sources.join('').matchAll(/(?:from |import\(?) ?'([^']+)'/g)].map(([, name]) => name);
  expect(imported).toContain('./board.ts');
  expect(imported.filter((name) => !/^\.\/[\w-]+\.ts$/.test(name))).toEqual([]);
});
