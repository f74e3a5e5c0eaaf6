import { chunks, groupBy, pairs } from '../../domain/collections.ts';
import type { ItemRegistered, ItemRemoved, PlauditEvent } from '../../domain/events.ts';
import { expiringKeys, parseRecord, voterId } from '../../log/state/index.ts';
import { type Generation, keysOf, unlinkKeys } from '../../projector/generations/index.ts';
import type { Command } from '../../stores/redis/connection.ts';
import type { Job } from '../engine/index.ts';

const PAGE_MEMBERS = 500;

const BOARD_IN_STATE_KEY = /^(?:voter|standing|key|spent:\d+):([^:]+):/;
/** A built-in projection names its keys `<what>:<board>`, and may go on with a scope or an item. */
const BOARD_IN_VIEW_KEY = /^(?:bucket:[a-z]+:\d+|(?!bucket:|owner:)[a-z]+):([^:]+)/;
/** The partition's collections whose members start with a board: how to scan each, and how to remove from it. */
const COLLECTIONS = [
  ['items', 'hscan', 'HDEL'],
  ['bans', 'hscan', 'HDEL'],
  ['credits', 'hscan', 'HDEL'],
  ['resident', 'zscan', 'ZREM'],
  ['unsettled', 'sscan', 'SREM'],
] as const;

/** The board's items that have an owner, in pages. */
export async function* ownedItems({ service: { log, stores } }: Job, board: string): AsyncGenerator<string[]> {
  for (const partition of log.partitions.all) {
    for await (const page of stores.redis.scanKey('hscan', `${log.partitions.prefix(partition)}items`, PAGE_MEMBERS)) {
      yield pairs(page)
        .filter(([field]) => field.startsWith(`${board}:`))
        .map(([, stored]): ItemRegistered | ItemRemoved => JSON.parse(parseRecord(stored).text))
        .flatMap((last) => (last.type === 'item.registered' && last.owner ? last.item : []));
    }
  }
}

/** Deletes the keys that some events have left in the write state. Returns how many went. */
export async function deleteKeysOf(job: Job, events: readonly PlauditEvent[]): Promise<number> {
  let deleted = 0;
  for (const [partition, own] of groupBy(events, (event) => event.partition)) {
    const names = own.flatMap((event) => [
      ...('voter' in event && 'board' in event ? keysOfVoter(voterId(event.board, event.voter)) : []),
      ...expiringKeys(event).map(({ key }) => key),
    ]);
    deleted += await unlink(job, partition, [...new Set(names)]);
  }
  return deleted;
}

/** For when Redis has changed under {@link deleteKeysOf}, and may have brought back keys whose events are gone. */
export async function deleteStrayKeys(job: Job, board: string, between: () => Promise<void>): Promise<number> {
  const { log, stores } = job.service;
  let deleted = 0;
  for (const { connect } of await stores.redis.primaries()) {
    for await (const keys of (await connect()).scan(`${stores.prefix}:*:${board}:*`)) {
      for (const partition of log.partitions.all) {
        const prefix = log.partitions.prefix(partition);
        const names = keys.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
        deleted += await unlink(
          job,
          partition,
          names.filter((name) => BOARD_IN_STATE_KEY.exec(name)?.[1] === board),
        );
      }
      await between();
    }
  }
  return deleted;
}

/** Deletes a board from the write state's collections, but for its own record. Returns how many keys went. */
export async function deleteMembers(job: Job, board: string, between: () => Promise<void>): Promise<number> {
  const { log, stores } = job.service;
  let deleted = 0;
  for (const { partition, seq } of await log.streams.heads()) {
    for (const [name, scan, remove] of COLLECTIONS) {
      for await (const page of stores.redis.scanKey(scan, log.partitions.prefix(partition) + name, PAGE_MEMBERS)) {
        const members = (scan === 'sscan' ? page : pairs(page).map(([member]) => member)).filter((id) =>
          id.startsWith(`${board}:`),
        );
        // A voter whose events were lost is known only here.
        if (name === 'resident') deleted += await unlink(job, partition, members.flatMap(keysOfVoter));
        if (members.length > 0) await log.purge.run(partition, [[remove, name, ...members]]);
        await between();
      }
    }
    // API processes then forget which items they knew to be registered.
    await log.purge.run(partition, [['HSET', 'meta', 'lastRemoval', seq]]);
  }
  return deleted;
}

/** Deletes a board from a built-in projection's shards. Returns how many keys went. */
export async function deleteFromShards(
  { service: { stores } }: Job,
  board: string,
  generation: Generation,
  between: () => Promise<void>,
): Promise<number> {
  const { redis } = stores;
  const isOwn = (name: string): boolean => BOARD_IN_VIEW_KEY.exec(name)?.[1] === board;
  const sweep = async (shard: string): Promise<number> => {
    for await (const page of redis.scanKey('zscan', `${shard}_buckets`, PAGE_MEMBERS)) {
      const buckets = pairs(page)
        .map(([name]) => name)
        .filter(isOwn);
      if (buckets.length > 0) await redis.call('zrem', `${shard}_buckets`, ...buckets);
    }
    let deleted = 0;
    for await (const keys of keysOf(stores, generation, shard)) {
      deleted += await unlinkKeys(
        redis,
        shard,
        keys.filter((key) => isOwn(key.slice(shard.length))),
      );
      await between();
    }
    // Ageing may move a bucket to a key that has been passed.
    return deleted && deleted + (await sweep(shard));
  };
  let total = 0;
  for (const shard of generation.shards) total += await sweep(shard);
  return total;
}

function keysOfVoter(id: string): string[] {
  return [`voter:${id}`, `standing:${id}`];
}

async function unlink({ service }: Job, partition: number, names: readonly string[]): Promise<number> {
  let deleted = 0;
  for (const page of chunks(names, PAGE_MEMBERS))
    deleted += await service.log.purge.run(
      partition,
      page.map((name): Command => ['UNLINK', name]),
    );
  return deleted;
}
