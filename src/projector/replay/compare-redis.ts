import { nth } from '../../domain/collections.ts';
import type { Differences } from '../../domain/differences.ts';
import { pause } from '../../stores/timing.ts';
import type { RedisProjection } from '../definition.ts';
import type { Generation } from '../generations/index.ts';
import { age } from '../generations/index.ts';
import type { Projections } from '../projections.ts';
import { type Cell, cellsOf, type Reading, readCells } from './cells.ts';
import type { Feeder } from './feeder.ts';

const MAX_ALIGN_ATTEMPTS = 100;
const ALIGN_PAUSE_MS = 30;

/** A cell's value over several shards: each may hold a part of a sum. */
function combined(readings: readonly Reading[], index: number): string | null {
  const parts = readings.flatMap(({ values }) => values[index] ?? []);
  if (readings.length === 1 || parts.length === 0) return parts[0] ?? null;
  const sum = parts.reduce((total, part) => total + Number(part), 0);
  return Number.isNaN(sum) ? parts.sort().join(' ') : String(sum);
}

/**
 * Compares a live Redis generation with a copy that trails it. Each page of the live one is read together with its
 * checkpoints and watermark, and the copy is advanced to exactly those, so traffic can neither raise an alarm nor hide one.
 */
export async function compareRedis(
  projections: Projections,
  definition: RedisProjection,
  live: Generation,
  copy: Feeder,
  differences: Differences,
): Promise<void> {
  const { redis } = projections.stores;
  const { count } = projections.log.partitions;
  const read = (shards: string[], cells: Cell[]): Promise<Reading[]> =>
    Promise.all(shards.map((shard) => readCells(redis, shard, count, cells)));
  const placeOf = ({ seqs, watermark, aged }: Reading): string => `${seqs} ${watermark} ${aged}`;

  const readAligned = async (
    liveShards: string[],
    copyShards: string[],
    cells: Cell[],
  ): Promise<[Reading[], Reading[]] | undefined> => {
    for (let attempt = 0; attempt < MAX_ALIGN_ATTEMPTS; attempt++) {
      const found = await read(liveShards, cells);
      const first = nth(found, 0);
      const ageTo = async (shards: string[], time: number): Promise<void> => {
        for (const shard of shards) await age(redis, definition, shard, time);
      };
      if (definition.ageing && found.some(({ aged, watermark }) => !aged || watermark !== first.watermark)) {
        await ageTo(liveShards, Math.max(...found.map(({ watermark }) => watermark)));
      } else if (found.every((reading) => placeOf(reading) === placeOf(first))) {
        await copy.advanceTo(first.seqs);
        await ageTo(copyShards, first.watermark);
        const expected = await read(copyShards, cells);
        if (expected.every((reading) => placeOf(reading) === placeOf(first))) return [found, expected];
      }
      // A worker is between two shards, or this shard trails the one that the copy was last advanced to.
      await pause(ALIGN_PAUSE_MS);
    }
    return undefined;
  };

  const rebuilt = copy.target.generation;
  const resharded = live.shards.length !== rebuilt.shards.length;
  const groups: [string[], string[]][] = resharded
    ? [[live.shards, rebuilt.shards]]
    : live.shards.map((shard, index) => [[shard], [nth(rebuilt.shards, index)]]);
  for (const [liveShards, copyShards] of groups) {
    for (const shard of [...liveShards, ...copyShards]) {
      for await (const cells of cellsOf(projections.stores, liveShards.includes(shard) ? live : rebuilt, shard)) {
        const aligned = await readAligned(liveShards, copyShards, cells);
        if (!aligned)
          return void differences.skipped.add(
            'the old generation, whose shards are not at a place that the new one can reach',
          );
        for (const [index, [, key, member]] of cells.entries()) {
          let [found, expected] = aligned.map((readings) => combined(readings, index));
          // The pass over the live shards has seen every cell that they have, unless their list has lost a key.
          if (found !== null && found === expected && !liveShards.includes(shard)) continue;
          // Parts that cancel out in one split of the items may not exist in another.
          if (resharded) [found, expected] = [found ?? '0', expected ?? '0'];
          differences.check(() => `${key} ${JSON.stringify(member)}`, found ?? null, expected ?? null);
        }
      }
    }
  }
}
