import { pairs } from '../domain/collections.ts';
import type { Log } from './log.ts';
import { RECORD_HASHES, type RecordHash } from './state.ts';

/** Every board, item, ban and credit record of a partition, as Redis stores it. */
export async function* storedRecords(
  { stores, partitions }: Log,
  partition: number,
): AsyncGenerator<{ hash: RecordHash; field: string; stored: string }> {
  for (const hash of RECORD_HASHES) {
    let cursor = '0';
    do {
      const [next, flat] = await stores.redis.call<[string, string[]]>(
        'hscan',
        partitions.prefix(partition) + hash,
        cursor,
        'COUNT',
        500,
      );
      for (const [field, stored] of pairs(flat)) yield { hash, field, stored };
      cursor = next;
    } while (cursor !== '0');
  }
}
