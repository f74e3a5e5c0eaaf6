import slotOf from 'cluster-key-slot';
import { entryOf, range } from '../../domain/collections.ts';

const SLOT_COUNT = 16384;

const tagsByCount = new Map<number, string[]>();

/**
 * Hash tags whose slots are evenly spaced, so that `count` partitions or shards spread evenly over a Cluster's
 * masters. Each is the first base-36 number that hashes to the middle of its share. Part of the stored format.
 */
export function evenTags(count: number): string[] {
  return entryOf(tagsByCount, count, () => {
    const wanted = new Map(range(count).map((index) => [Math.floor(((index + 0.5) * SLOT_COUNT) / count), index]));
    const tags = new Array<string>(count);
    for (let candidate = 0; wanted.size > 0; candidate++) {
      const tag = candidate.toString(36);
      const slot = slotOf(tag);
      const index = wanted.get(slot);
      if (index === undefined) continue;
      tags[index] = tag;
      wanted.delete(slot);
    }
    return tags;
  });
}

export { slotOf };
