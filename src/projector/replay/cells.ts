import { pairs, range } from '../../domain/collections.ts';
import { parseCheckpoint } from '../../domain/positions.ts';
import { Script } from '../../stores/redis/script.ts';
import type { RedisStore } from '../../stores/redis/store.ts';
import type { Stores } from '../../stores/stores.ts';
import { type Generation, keysOf, relist } from '../generations/index.ts';

type Reply = [checkpoints: (string | null)[], watermark: string | null, aged: string | null, values: (string | null)[]];

const READ_CELLS = new Script<Reply>(new URL('./read-cells.lua', import.meta.url));
const PAGE_CELLS = 2000;
const SCAN_BY_TYPE: Record<string, string> = { zset: 'zscan', hash: 'hscan', set: 'sscan' };

/** The smallest comparable part of a shard: a member, a field, an element or a string. */
export type Cell = [type: string, key: string, member: string];

export interface Reading {
  seqs: number[];
  watermark: number;
  aged: boolean;
  values: (string | null)[];
}

export async function readCells(
  redis: RedisStore,
  shard: string,
  partitionCount: number,
  cells: readonly Cell[],
): Promise<Reading> {
  const [checkpoints, watermark, aged, values] = await redis.run(
    READ_CELLS,
    shard,
    partitionCount,
    JSON.stringify(cells),
  );
  return {
    seqs: checkpoints.map((text) => parseCheckpoint(text).seq),
    watermark: Number(watermark),
    aged: watermark === aged,
    values,
  };
}

async function* cellsOfKey(redis: RedisStore, shard: string, key: string, type: string): AsyncGenerator<Cell[]> {
  const name = key.slice(shard.length);
  const scan = SCAN_BY_TYPE[type];
  if (type === 'string') yield [[type, name, '']];
  if (type === 'list') yield range(await redis.call<number>('llen', key)).map((index) => [type, name, String(index)]);
  if (!scan) return;
  for await (const found of redis.scanKey(scan, key, PAGE_CELLS))
    yield (type === 'set' ? found : pairs(found).map(([member]) => member)).map((member) => [type, name, member]);
}

/** Every cell of a shard's own keys, in pages. Cells that exist throughout come at least once. */
export async function* cellsOf(stores: Stores, generation: Generation, shard: string): AsyncGenerator<Cell[]> {
  const { redis } = stores;
  const pending: Cell[] = [];
  for await (const listed of keysOf(stores, generation, shard)) {
    const keys = listed.filter((key) => !key.startsWith(`${shard}_`));
    const types = await Promise.all(keys.map((key) => redis.call<string>('type', key)));
    await relist(
      redis,
      shard,
      keys.filter((_, index) => types[index] === 'none'),
    );
    for (const [index, key] of keys.entries()) {
      for await (const cells of cellsOfKey(redis, shard, key, types[index] ?? 'none')) {
        for (const cell of cells) pending.push(cell);
        while (pending.length >= PAGE_CELLS) yield pending.splice(0, PAGE_CELLS);
      }
    }
  }
  if (pending.length > 0) yield pending;
}
