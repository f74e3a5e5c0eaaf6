import { entryOf, groupBy, nth, pairs, splitOnce } from '../../src/domain/collections.ts';
import { spread } from '../../src/domain/ids.ts';
import { iso } from '../../src/domain/time.ts';
import { Script } from '../../src/stores/redis/script.ts';
import { type Ranked, type RankingRange, readRanking, readShard, type View } from '../shared/reading.ts';
import type { Details } from './projection.ts';

const READ = new URL('./read.lua', import.meta.url);
const READ_ITEMS = new Script<string | null>(READ);
const READ_ABOVE = new Script<number[] | null>(READ);
const READ_OWNER = new Script<string[] | null>(READ);

export interface Totals {
  up: number;
  down: number;
  score: number;
}

export interface Item extends Totals {
  item: string;
  owner?: string;
  scope?: string;
  createdAt?: string;
  meta?: unknown;
  removed?: true;
}

function itemOf(item: string, up: number, down: number, stored: string | false | undefined): Item {
  const counted = { item, up, down, score: up - down };
  if (!stored) return counted;
  const { createdAt, meta, ...rest }: Details = JSON.parse(stored);
  if (createdAt === undefined) return { ...counted, ...rest };
  return { ...counted, ...rest, createdAt: iso(createdAt), meta: meta === undefined ? undefined : JSON.parse(meta) };
}

type Column = Partial<Record<number, string | false>>;

async function readShardItems(view: View, shard: string, board: string, ids: readonly string[]): Promise<Item[]> {
  // One argument and one reply: the client's cost goes by their number.
  const reply = await readShard(view, shard, READ_ITEMS, 'items', board, JSON.stringify(ids));
  const [ups, downs, details]: [Column, Column, Column] = JSON.parse(reply);
  return ids.map((id, n) => itemOf(id, Number(ups[n] ?? 0), Number(downs[n] ?? 0), details[n]));
}

/** The items in the order asked. One that nobody voted on has zero counts. */
export async function readItems(view: View, board: string, ids: readonly string[]): Promise<Item[]> {
  const { shards } = view.generation;
  if (ids.length === 0) return [];
  if (shards.length === 1) return readShardItems(view, nth(shards, 0), board, ids);
  const items: Item[] = new Array(ids.length);
  const read = async ([shard, indexes]: [number, number[]]): Promise<void> => {
    const asked = indexes.map((index) => nth(ids, index));
    const found = await readShardItems(view, nth(shards, shard), board, asked);
    for (const [n, index] of indexes.entries()) items[index] = nth(found, n);
  };
  const byShard = groupBy(ids.keys(), (index) => spread(nth(ids, index), shards.length));
  await Promise.all(Array.from(byShard, read));
  return items;
}

/** For each score, 1 plus the number of items with a higher one. */
export async function readRanks(view: View, board: string, scores: readonly number[]): Promise<number[]> {
  const parts = await Promise.all(
    view.generation.shards.map((shard) => readShard(view, shard, READ_ABOVE, 'above', board, ...scores)),
  );
  return scores.map((_, index) => parts.reduce((rank, above) => rank + nth(above, index), 1));
}

export function readTop(view: View, board: string, scope: string | undefined, range: RankingRange): Promise<Ranked[]> {
  return readRanking(view, scope === undefined ? `score:${board}` : `score:${board}:${scope}`, range);
}

/** The votes on the items that an owner has now, by board. */
export async function readOwner(view: View, owner: string): Promise<Map<string, Totals>> {
  const parts = await Promise.all(
    view.generation.shards.map((shard) => readShard(view, shard, READ_OWNER, 'owner', owner)),
  );
  const boards = new Map<string, Totals>();
  for (const [field, sum] of parts.flatMap(pairs).sort()) {
    const [board, side] = splitOnce(field, ':');
    const totals = entryOf(boards, board, () => ({ up: 0, down: 0, score: 0 }));
    totals[side === 'up' ? 'up' : 'down'] += Number(sum);
    totals.score = totals.up - totals.down;
  }
  return boards;
}
