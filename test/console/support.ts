import { defineProjection } from '../../src/index.ts';
import type { Plaudit } from '../support/plaudit.ts';

export const KEYS = { PLAUDIT_ADMIN_KEYS: 'the-admin-key', PLAUDIT_API_KEYS: 'the-api-key' };

/** A projection that rejects votes on the items in `rejected`, and counts the others in Redis. */
export function picky(rejected: Set<string>) {
  return defineProjection({
    name: 'picky',
    store: 'redis',
    apply(events, shard) {
      for (const event of events) {
        if (event.type !== 'vote.cast') continue;
        if (rejected.has(event.item)) throw new Error(`Cannot take ${event.item}`);
        shard.command('hincrby', 'votes', event.item, 1);
      }
    },
  });
}

/** Each series of /metrics, spelled as it is there, with its value. */
export async function scrape(plaudit: Plaudit): Promise<Record<string, number>> {
  const text: string = await plaudit.ok('GET', '/metrics');
  const series = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(series.map((line) => [line.replace(/ \S+$/, ''), Number(line.split(' ').at(-1))]));
}
