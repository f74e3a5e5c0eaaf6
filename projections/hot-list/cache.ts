import { hash, randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { Declined } from '../../src/stores/redis/connection.ts';
import { Script } from '../../src/stores/redis/script.ts';
import type { Stores } from '../../src/stores/stores.ts';
import { pause, SingleFlight } from '../../src/stores/timing.ts';
import { type HotList, listName } from './queries.ts';

const READ = new Script<[list: string | null, ageMs: number, refresh: 0 | 1]>(new URL('./cache.lua', import.meta.url));
const SWAP = new Script<0 | 1>(new URL('./swap.lua', import.meta.url));

/** With the projection's linger of 330 ms, a list is then never a second behind. */
const FRESH_MS = 300;
const LIFETIME_MS = 600;
const LOCK_LIFETIME_MS = 500;
const OTHER_REFRESHER_PAUSE_MS = 10;
const MAX_LOCAL_CHARACTERS = 8_000_000;

/**
 * The first rows of each list that is being read, shared by all processes. One reader refreshes a list under a
 * `SET NX` lock. The others get the previous list meanwhile, or wait for the new one: never an empty one.
 */
export class HotListCache<Row> {
  private readonly local = new LRUCache<string, { rows: Row[]; freshUntil: number; usableUntil: number }>({
    maxSize: MAX_LOCAL_CHARACTERS,
  });
  private readonly fetching = new SingleFlight<string, Row[]>();

  constructor(
    private readonly stores: Stores,
    private readonly compute: (list: HotList) => Promise<Row[]>,
  ) {}

  rows(list: HotList): Row[] | Promise<Row[]> {
    const name = listName(list);
    const held = this.local.get(name);
    const now = performance.now();
    if (held && now < held.freshUntil) return held.rows;
    const fetched = this.fetching.run(name, () => this.fetch(list, name));
    if (!held || now >= held.usableUntil) return fetched;
    fetched.catch(() => undefined);
    return held.rows;
  }

  private async fetch(list: HotList, name: string): Promise<Row[]> {
    const { redis, prefix } = this.stores;
    const entry = `${prefix}:cache:{${hash('sha1', name)}}:`;
    const token = randomUUID();
    const unlessFull = (error: unknown): undefined => {
      if (!(error instanceof Declined)) throw error;
    };
    for (; ; await pause(OTHER_REFRESHER_PAUSE_MS)) {
      const asked = performance.now();
      // A Redis that refuses writes can still be read.
      const [text, ageMs, refresh] = (await redis
        .run(READ, entry, LIFETIME_MS, FRESH_MS, LOCK_LIFETIME_MS, token)
        .catch(unlessFull)) ?? [null, 0, 1];
      if (refresh) {
        const rows = await this.compute(list);
        const json = JSON.stringify(rows);
        const lifetimeMs = Math.max(1, Math.floor(asked + LIFETIME_MS - performance.now()));
        await redis.run(SWAP, entry, token, json, lifetimeMs).catch(unlessFull);
        return this.keep(name, rows, json, asked);
      }
      if (text !== null) return this.keep(name, JSON.parse(text), text, asked - ageMs);
    }
  }

  private keep(name: string, rows: Row[], json: string, madeAt: number): Row[] {
    const freshUntil = Math.max(madeAt + FRESH_MS, performance.now() + OTHER_REFRESHER_PAUSE_MS);
    this.local.set(name, { rows, freshUntil, usableUntil: madeAt + LIFETIME_MS }, { size: json.length + 1000 });
    return rows;
  }
}
