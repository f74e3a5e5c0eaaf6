import { nth } from '../../domain/collections.ts';
import { Outage } from '../../domain/errors.ts';
import { type Checkpoint, formatCheckpoint } from '../../domain/positions.ts';
import { type Connection, Declined } from '../../stores/redis/connection.ts';
import { Lock } from '../../stores/redis/lock.ts';
import type { Stores } from '../../stores/stores.ts';
import { ARCHIVE, type Archive, rewrittenThrough } from '../archive/index.ts';
import type { Witnessed } from '../gate/index.ts';
import type { Pairing } from '../pairing/index.ts';
import type { Partitions } from '../partitions.ts';
import type { Eviction } from '../voters/index.ts';
import { type Inspection, inspect, REOPENING, streamEvents } from './inspection.ts';
import { Refill } from './refill.ts';
import { watchShardEvictions } from './shard-evictions.ts';
import { Snapshots } from './snapshot/snapshots.ts';

const LOCK_LIFETIME_MS = 5000;
const SALVAGE_EVENTS = 2000;
/** Fewer are quicker to write back than their voters are to reload. */
const MIN_SKIPPED_EVENTS = 500;

/** Told of damage that checkpoints do not show, before the partition opens again. */
export type OnDamage = (damage: 'forked' | 'evicted' | 'outdated') => Promise<void>;

interface Parts {
  stores: Stores;
  partitions: Partitions;
  archive: Archive;
  pairing: Pairing;
  witnessed: Witnessed;
  eviction: Pick<Eviction, 'horizon' | 'reloadable'>;
}

/** Opens a partition that Redis cannot be believed on as it is: raises its epoch, and restores what Redis lacks. */
export class Recovery {
  /** The partitions whose last restore ran out of memory. */
  private readonly cramped = new Set<number>();

  constructor(
    private readonly parts: Parts,
    private readonly onDamage: OnDamage,
    private readonly stop: AbortSignal,
  ) {
    watchShardEvictions(parts.stores, parts.pairing, () => onDamage('evicted'));
  }

  /** True when the partition is open afterwards; false when another process is opening it. */
  async open(partition: number): Promise<boolean> {
    const { stores, partitions, pairing } = this.parts;
    const prefix = partitions.prefix(partition);
    const lock = new Lock(stores.redis, partitions.locks(partition), 'restore', LOCK_LIFETIME_MS, 'renew');
    // A new connection knows the server's current identity.
    return stores.redis.briefly(prefix, `restore-${partition}`, async (connection) => {
      if ((await this.inspect(connection, partition)).condition === 'open') return true;
      if ((await lock.remainingMs()) > 0) return false;
      await pairing.allowOpening(partition, connection);
      if (!(await lock.take())) return false;
      try {
        await this.reopen(connection, partition, new Refill(connection, prefix, lock.token, stores.clock, this.stop));
        this.cramped.delete(partition);
        return true;
      } catch (error) {
        if (error instanceof Declined && error.reason === 'OOM') this.cramped.add(partition);
        throw error;
      } finally {
        await lock.release();
      }
    });
  }

  private inspect(connection: Connection, partition: number): Promise<Inspection> {
    const { partitions, pairing, archive, witnessed } = this.parts;
    return inspect(connection, partitions.prefix(partition), pairing.markOf(connection), archive, partition, witnessed);
  }

  private async reopen(connection: Connection, partition: number, refill: Refill): Promise<void> {
    const { stores, archive, pairing } = this.parts;
    const { condition: first, mark } = await this.inspect(connection, partition);
    if (first === 'open') return;

    // Appends stop first, so that the head stays as it is read. Boards stay readable, unless a restore was under way.
    await refill.step([mark ? ['HSET', 'meta', 'server', REOPENING + mark] : ['HSET', 'meta', 'waiting', 1]]);
    // A primary that is cut off from its replicas must not take the log away from the one that replaced it.
    await stores.redis.replicated(connection);
    const found = await this.inspect(connection, partition);
    const { condition, held } = found;
    if (condition === 'forked' || condition === 'evicted') await this.onDamage(condition);
    if (condition === 'evicted') await this.salvage(connection, found);
    const outdated = held.seq > 0 && held.seq < (await rewrittenThrough(stores, partition));
    if (outdated && found.mark) await this.onDamage('outdated');
    const kept = (condition === 'moved' || condition === 'rewound') && held.seq > 0 && !outdated;
    // Until then, a restore that is interrupted would find nothing wrong with what is left.
    if (!kept) await refill.step([['HSET', 'meta', 'head', 0]]);
    // And this one would be taken for abandoned, and wiped of events that a database which went back has to get again.
    else if (condition === 'rewound') await refill.step([['HSET', 'meta', 'rewoundTo', found.nextEpoch]]);
    const { epoch, seq: archived } = await this.openEpoch(connection, found);

    if (!kept && epoch > 1) await refill.wipe();
    const head = kept ? held.seq : 0;
    await refill.step([['HSET', 'meta', 'head', head, 'epoch', epoch, 'evictedKeys', found.evictedKeys]]);
    if (head < archived) {
      stores.logger.warn(
        { partition, epoch, condition, from: head + 1, to: archived },
        'Redis is behind the archive: restoring',
      );
      await refill.step([
        ['HDEL', 'meta', 'server'],
        ['UNLINK', 'events'],
      ]);
      const short = condition === 'evicted' || this.cramped.has(partition);
      await this.writeBack(refill, partition, head, archived, kept ? found.evictedThrough : 0, short);
    }
    const recordedAt = head > archived ? held.recordedAt : ((await archive.recordedAt(partition, archived)) ?? 0);
    await refill.step([
      ['DEL', 'progress'],
      ['HSET', 'progress', `${ARCHIVE.projection}:${ARCHIVE.generation}`, formatCheckpoint({ epoch, seq: archived })],
      ['HSET', 'meta', 'server', pairing.markOf(connection), 'recordedAt', recordedAt, 'waiting', 1],
    ]);
    if (epoch > 1)
      stores.logger.info({ partition, epoch, condition, head: Math.max(head, archived) }, 'Partition reopened');
  }

  /** Writes back what the events after `head` have left. As far as the snapshot and `current-votes` go, voters stay in SQL. */
  private async writeBack(
    refill: Refill,
    partition: number,
    head: number,
    archived: number,
    evictedThrough: number,
    short: boolean,
  ): Promise<void> {
    const { stores, archive, eviction } = this.parts;
    const snapshots = new Snapshots(stores, archive);
    const reloadable = Math.min(archived, (await eviction.reloadable(partition)) ?? 0);
    const covered = Math.min(reloadable, (await snapshots.seqs()).get(partition) ?? 0);
    const skips = covered - head >= MIN_SKIPPED_EVENTS;
    const horizon = Math.max(evictedThrough, skips ? reloadable : await eviction.horizon(partition, archived, short));
    await refill.evictThrough(horizon);
    if (skips) {
      for await (const page of snapshots.standing(partition, head, covered)) await refill.replayWithoutVoters(page);
      for await (const page of archive.scan(partition, covered, reloadable)) await refill.replayWithoutVoters(page);
      await refill.skipTo(reloadable);
    }
    for await (const page of archive.scan(partition, skips ? reloadable : head, archived))
      await refill.replay(page, horizon);
  }

  private openEpoch(connection: Connection, { condition, held, archived, nextEpoch }: Inspection): Promise<Checkpoint> {
    const { archive, pairing } = this.parts;
    const { partition } = held;
    // After a rewind the events beyond the archive stay, but whatever has applied some is rebuilt: they may be others.
    const survivors = condition === 'moved' ? held.seq : 0;
    return archive.openEpoch(partition, nextEpoch, survivors, async (sql, now) => {
      // A process that slept between reading Redis and here would otherwise disown what was accepted meanwhile.
      if (now.epoch !== archived.epoch) throw new Outage('restoring', 'Another process opened the partition first.');
      if (now.seq !== archived.seq && archived.seq < held.seq && (condition === 'moved' || condition === 'rewound'))
        throw new Outage('restoring', 'The archive has moved since Redis was compared with it.');
      await pairing.moveHome(sql, partition, pairing.markOf(connection));
    });
  }

  /** Archives the events that the stream still has. They were decided before any key was evicted. */
  private async salvage(connection: Connection, { held, archived }: Inspection): Promise<void> {
    const { archive, partitions } = this.parts;
    const { partition } = held;
    for (let end = archived; end.epoch === archived.epoch; ) {
      const events = await streamEvents(connection, partitions.prefix(partition), partition, end.seq, SALVAGE_EVENTS);
      if (events.length === 0) return;
      const last = nth(events, -1);
      if (await archive.isLost(partition, { epoch: held.epoch || last.epoch, seq: last.seq })) return;
      end = await archive.append(partition, end, events);
    }
  }
}
