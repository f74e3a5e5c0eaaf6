import type { BoardRules } from '../../src/domain/boards.ts';
import { entryOf, groupBy, nth, pairs, splitOnce } from '../../src/domain/collections.ts';
import { spread } from '../../src/domain/ids.ts';
import { iso } from '../../src/domain/time.ts';
import { type Argument, Script } from '../../src/stores/redis/script.ts';
import { readShard, type View } from '../shared/reading.ts';
import type { Details, Tallied } from './projection.ts';

const READ = new URL('./read.lua', import.meta.url);
const microsecondsOf = (args: readonly Argument[]): number => 20 + args.length + String(args[3]).length / 5;
const READ_ITEMS = new Script<string | null>(READ, microsecondsOf);
const READ_ABOVE = new Script<number[] | null>(READ, microsecondsOf);
const READ_OWNER = new Script<string[] | null>(READ, microsecondsOf);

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
  locked?: true;
  boost?: number;
  reactions?: { kind: string; count: number }[];
  rating?: { count: number; mean: number | null; histogram: number[] };
}

export const MAX_SHOWN_KINDS = 50;

/** The rules that say which kinds a board's items have. */
type Choosing = Pick<BoardRules, 'reactions' | 'rating'>;

function itemOf(item: string, up: number, down: number, stored: Cell, firstVote: Cell): Item {
  const counted = { item, up, down, score: up - down };
  if (!stored) return counted;
  const { createdAt, meta, undated, ...rest }: Details = JSON.parse(stored);
  if (createdAt === undefined) return { ...counted, ...rest };
  const born = undated && firstVote ? Math.min(createdAt, Number(firstVote)) : createdAt;
  return { ...counted, ...rest, createdAt: iso(born), meta: meta === undefined ? undefined : JSON.parse(meta) };
}

function ratingOf(kinds: readonly [string, string][], max: number): Item['rating'] {
  const histogram = new Array<number>(max).fill(0);
  for (const [stars, count] of kinds) histogram[Number(stars) - 1] = Number(count);
  const count = histogram.reduce((sum, ratings) => sum + ratings, 0);
  const stars = histogram.reduce((sum, ratings, index) => sum + ratings * (index + 1), 0);
  return { count, mean: count === 0 ? null : stars / count, histogram };
}

type Cell = string | false | undefined;
type Column<T = Cell> = Partial<Record<number, T>>;

async function readShardItems(
  view: View,
  shard: string,
  board: string,
  ids: readonly string[],
  { reactions, rating }: Choosing,
): Promise<Item[]> {
  const kindsAsked: [Tallied, number] | [] = rating
    ? ['ratings', rating.max]
    : reactions
      ? ['reactions', MAX_SHOWN_KINDS]
      : [];
  // One argument and one reply: the client's cost goes by their number.
  const reply = await readShard(view, shard, READ_ITEMS, 'items', board, JSON.stringify(ids), ...kindsAsked);
  const [ups, downs, details, firsts, kinds]: [Column, Column, Column, Column, Column<string[] | false>] =
    JSON.parse(reply);
  return ids.map((id, n) => {
    const item = itemOf(id, Number(ups[n] ?? 0), Number(downs[n] ?? 0), details[n], firsts[n]);
    if (rating) item.rating = ratingOf(pairs(kinds[n] || []), rating.max);
    if (reactions) item.reactions = pairs(kinds[n] || []).map(([kind, count]) => ({ kind, count: Number(count) }));
    return item;
  });
}

/** The items in the order asked. One that nobody voted on has zero counts. With the board's rules, they have their kinds. */
export async function readItems(
  view: View,
  board: string,
  ids: readonly string[],
  rules: Choosing = {},
): Promise<Item[]> {
  const { shards } = view.generation;
  if (ids.length === 0) return [];
  if (shards.length === 1) return readShardItems(view, nth(shards, 0), board, ids, rules);
  const items: Item[] = new Array(ids.length);
  const read = async ([shard, indexes]: [number, number[]]): Promise<void> => {
    const asked = indexes.map((index) => nth(ids, index));
    const found = await readShardItems(view, nth(shards, shard), board, asked, rules);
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

/** The ZSET of a board's scores, or of how many reactions of one kind each item has. */
export function topName(board: string, scope?: string, kind?: string): string {
  if (kind === undefined) return scope === undefined ? `score:${board}` : `score:${board}:${scope}`;
  return scope === undefined ? `kind:${board}:${kind}` : `kind:${board}:${kind}\x1f${scope}`;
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
