import { pairs } from '../../src/domain/collections.ts';
import type { View } from '../shared/reading.ts';
import { type Item, readItems } from './queries.ts';

const PAGE_ITEMS = 1000;

/**
 * Every item in a board's ranking, once, in no order. It scans instead of paging by score, which would miss an item
 * that rises past the cursor meanwhile.
 */
export async function* allItems(view: View, board: string): AsyncGenerator<Item[]> {
  for (const shard of view.generation.shards) {
    // A scan may return a member twice.
    const seen = new Set<string>();
    let cursor = '0';
    do {
      const key = `${shard}score:${board}`;
      const [next, found] = await view.redis.call<[string, string[]]>('zscan', key, cursor, 'COUNT', PAGE_ITEMS);
      const ids = [...new Set(pairs(found).map(([item]) => item))].filter((item) => !seen.has(item));
      for (const item of ids) seen.add(item);
      yield await readItems(view, board, ids);
      cursor = next;
    } while (cursor !== '0');
  }
}
