import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { withDatabase } from '../database.ts';
import { type LogRow, readLog } from './log.ts';

const ranking = z.object({
  items: z.array(z.object({ item: z.string(), score: z.number() })),
  next: z.string().nullable(),
});
const names = z.array(z.object({ name: z.string() }));

/** Returns the keys that match a pattern, and hold a text in their name or anywhere in their value. */
const SEARCH = `
local readers = { string = { 'GET' }, hash = { 'HGETALL' }, set = { 'SMEMBERS' }, zset = { 'ZRANGE', 0, -1 }, stream = { 'XRANGE', '-', '+' } }
local found = {}
for _, key in ipairs(redis.call('KEYS', ARGV[1])) do
  local read = readers[redis.call('TYPE', key).ok]
  local value = read and redis.call(read[1], key, unpack(read, 2))
  if string.find(cjson.encode({ key, value }), ARGV[2], 1, true) then found[#found + 1] = key end
end
return found`;

export interface Stores {
  apiUrl: string;
  databaseUrl: string;
  prefix: string;
  redis: { call(...args: (string | number)[]): Promise<unknown> };
}

/** What the jobs should have made of one board, worked out from the requests alone. */
export class BoardModel {
  /** By voter, then by item. */
  private readonly votes = new Map<string, Map<string, { value: number; at: number }>>();
  readonly banned = new Set<string>();

  constructor(
    readonly board: string,
    readonly tally: boolean,
  ) {}

  cast(voter: string, item: string, value: number, at: number): void {
    const own = this.votes.get(voter) ?? new Map();
    const standing = own.get(item) ?? { value: 0, at: 0 };
    if (this.tally) own.set(item, { value: standing.value + value, at });
    else if (at >= standing.at) own.set(item, { value, at });
    this.votes.set(voter, own);
  }

  /** Without `into`, the votes are gone. */
  moveVoter(voter: string, into?: string): void {
    for (const [item, { value, at }] of this.votes.get(voter) ?? []) if (into) this.cast(into, item, value, at);
    this.votes.delete(voter);
  }

  moveItem(item: string, into: string): void {
    for (const [voter, own] of this.votes) {
      const vote = own.get(item);
      if (vote) this.cast(voter, into, vote.value, vote.at);
      own.delete(item);
    }
  }

  /** By `<voter> <item>`. */
  counted(): [string, number][] {
    return [...this.votes]
      .filter(([voter]) => !this.banned.has(voter))
      .flatMap(([voter, own]) => Array.from(own, ([item, { value }]): [string, number] => [`${voter} ${item}`, value]));
  }
}

function sums(entries: Iterable<[string, number]>): Map<string, number> {
  const totals = new Map<string, number>();
  for (const [key, value] of entries) totals.set(key, (totals.get(key) ?? 0) + value);
  return new Map([...totals].filter(([, total]) => total !== 0));
}

function difference(what: string, found: Map<string, number>, expected: Map<string, number>): string[] {
  if (isDeepStrictEqual(found, expected)) return [];
  const keys = [...new Set([...found.keys(), ...expected.keys()])].filter(
    (key) => found.get(key) !== expected.get(key),
  );
  return [
    `${what} differs in ${keys.length} places, such as ${keys[0]}: ${found.get(keys[0] ?? '')}, not ${expected.get(keys[0] ?? '')}`,
  ];
}

/** Holds the log and the counts to the model. Random ids are all called `erased`. */
export async function auditBoard({ apiUrl, databaseUrl, prefix }: Stores, model: BoardModel): Promise<string[]> {
  const { board } = model;
  const moves = ({ board: own, type }: LogRow) => own === board && /^(vote|tally)\./.test(type);
  const logged = (await readLog(databaseUrl, prefix))
    .filter(moves)
    .map(({ voter, item, value, previous }): [string, number] => [
      `${voter?.replace(/^erased-.*/, 'erased')} ${item}`,
      value - previous,
    ]);
  const scores: [string, number][] = [];
  for (let cursor: string | null = ''; cursor !== null; ) {
    const response = await fetch(`${apiUrl}/v1/boards/${board}/ranking?limit=100${cursor && `&cursor=${cursor}`}`);
    const page = ranking.parse(await response.json());
    for (const { item, score } of page.items) scores.push([item, score]);
    cursor = page.next;
  }
  const byItem = model.counted().map(([pair, value]): [string, number] => [pair.split(' ')[1] ?? '', value]);
  return [
    ...difference(`The log of ${board}`, sums(logged), sums(model.counted())),
    ...difference(`The ranking of ${board}`, sums(scores), sums(byItem)),
  ];
}

/** Reads every row and every key, and says which hold the text. Finished jobs may name a board. */
export async function traces(
  { databaseUrl, prefix, redis }: Stores,
  text: string,
  exceptJobs = false,
): Promise<string[]> {
  const found = await withDatabase(databaseUrl, async ({ query }) => {
    const tables = names.parse(
      await query(`SELECT table_name AS name FROM information_schema.tables WHERE table_name LIKE '${prefix}%'`),
    );
    const holding: string[] = [];
    for (const { name } of tables) {
      if (exceptJobs && name === `${prefix}_jobs`) continue;
      if (JSON.stringify(await query(`SELECT * FROM ${name}`)).includes(text)) holding.push(name);
    }
    return holding;
  });
  found.push(...z.array(z.string()).parse(await redis.call('EVAL', SEARCH, 0, `${prefix}:*`, text)));
  return found.map((place) => `${place} still holds ${text}`);
}

/** Holds a recount that left one voter out against the model. */
export function auditRecount(result: unknown, model: BoardModel, without: string): string[] {
  const { items } = ranking.pick({ items: true }).parse(result);
  const votes = model.counted().map(([pair, value]) => ({ pair: pair.split(' '), value }));
  const expected = sums(
    votes.flatMap(({ pair: [voter, item = ''], value }): [string, number][] =>
      voter === without ? [] : [[item, value]],
    ),
  );
  return difference('The recount', sums(items.map(({ item, score }) => [item, score])), expected);
}
