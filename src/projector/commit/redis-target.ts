import { nth, range } from '../../domain/collections.ts';
import { Outage } from '../../domain/errors.ts';
import { asksToForget, type PlauditEvent } from '../../domain/events.ts';
import { spread } from '../../domain/ids.ts';
import { type Checkpoint, type EpochStart, formatCheckpoint, parseCheckpoint } from '../../domain/positions.ts';
import { floorTo } from '../../domain/time.ts';
import type { Log } from '../../log/log.ts';
import type { Batch } from '../../log/streams/index.ts';
import type { Command, Connection } from '../../stores/redis/connection.ts';
import { allFinished, backoffMs, pause } from '../../stores/timing.ts';
import type { RedisProjection } from '../definition.ts';
import type { Generation } from '../generations/index.ts';
import { checkpointKey, listingKeys, relisting, shardCheckpoints } from '../generations/index.ts';
import { type DeadLetter, endOf, type Obstacle, Rejection, sliceOf, type Target, uncovered } from './target.ts';

const MAX_COMMIT_ATTEMPTS = 20;
const DEFAULT_COMMIT_KEYS = 1000;

let targets = 0;

/** The optimistic commit: WATCH the checkpoints, skip what they cover, then MULTI the effects and the new checkpoints. */
export class RedisTarget implements Target {
  conflicts = 0;
  /** Any EXEC clears a connection's watches, so no two commits may share one. */
  private readonly lane = `commit-${++targets}`;

  constructor(
    private readonly log: Log,
    readonly generation: Generation,
    private readonly definition: RedisProjection,
    private readonly onPartialCommit: (error: Error) => Promise<void>,
  ) {}

  async checkpoints(): Promise<Checkpoint[][]> {
    const { stores, partitions, gate } = this.log;
    const byShard = await Promise.all(
      this.generation.shards.map((shard) => shardCheckpoints(stores.redis, shard, partitions.count)),
    );
    // Shards can outlive their partition's keys, and are then all that knows how far it had come.
    for (const checkpoints of byShard)
      for (const [partition, checkpoint] of checkpoints.entries()) gate.witnessed.seeApplied(partition, checkpoint);
    return partitions.all.map((partition) => byShard.map((checkpoints) => nth(checkpoints, partition)));
  }

  async commit(batches: readonly Batch[], parked?: DeadLetter): Promise<Map<number, Obstacle>> {
    const obstacles = new Map<number, Obstacle>();
    for (const slice of parked ? [batches] : this.slices(batches)) {
      const starts = await Promise.all(
        slice.map(({ partition, epoch }) => this.log.archive.startsThrough(partition, epoch)),
      );
      const shards = range(this.generation.shards.length);
      const met = await allFinished(shards.map((shard) => this.commitShard(shard, slice, starts, parked)));
      for (const [partition, obstacle] of met.flat()) if (!obstacles.has(partition)) obstacles.set(partition, obstacle);
    }
    return obstacles;
  }

  async deadLetters(): Promise<DeadLetter[]> {
    const { redis } = this.log.stores;
    const stored = await Promise.all(
      this.generation.shards.map((shard) => redis.call<string[]>('hvals', `${shard}_parked`)),
    );
    const letters = stored.flat().map((letter): DeadLetter => JSON.parse(letter));
    return letters.sort((a, b) => a.event.partition - b.event.partition || a.event.seq - b.event.seq);
  }

  async countDeadLetters(): Promise<number> {
    const { redis } = this.log.stores;
    const counts = await Promise.all(
      this.generation.shards.map((shard) => redis.call<number>('hlen', `${shard}_parked`)),
    );
    return counts.reduce((sum, count) => sum + count, 0);
  }

  async release({ event }: DeadLetter, apply: boolean): Promise<boolean> {
    const field = letterField(event);
    for (const [shard, prefix] of this.generation.shards.entries()) {
      const key = `${prefix}_parked`;
      const released = await this.optimistically(shard, [key], async (connection) => {
        if (!(await connection.call('hexists', key, field))) return { commands: [], result: false };
        return { commands: [...(apply ? await this.fold(prefix, [event]) : []), ['hdel', key, field]], result: true };
      });
      if (released) return true;
    }
    return false;
  }

  close(): void {
    for (const shard of this.generation.shards.keys()) this.log.stores.redis.reset(`${this.lane}-${shard}`);
  }

  private commitShard(
    shard: number,
    batches: readonly Batch[],
    starts: EpochStart[][],
    parked?: DeadLetter,
  ): Promise<[number, Obstacle][]> {
    const prefix = nth(this.generation.shards, shard);
    const keys = batches.map(({ partition }) => checkpointKey(prefix, partition));
    return this.optimistically(shard, keys, async (connection) => {
      const stored = await connection.call<(string | null)[]>('mget', ...keys);
      const obstacles: [number, Obstacle][] = [];
      const own: PlauditEvent[] = [];
      const advanced: string[] = [];
      for (const [index, batch] of batches.entries()) {
        // Each shard goes by its own checkpoint: a worker can die between two shards.
        const events = uncovered(batch, parseCheckpoint(stored[index]), nth(starts, index));
        if (typeof events === 'string') obstacles.push([batch.partition, events]);
        else if (events.length > 0) {
          for (const event of events)
            if ((!parked && asksToForget(event)) || this.shardOf(event, parked) === shard) own.push(event);
          advanced.push(nth(keys, index), formatCheckpoint(endOf(batch)));
        }
      }
      if (advanced.length === 0) return { commands: [], result: obstacles };
      let effects: Command[] = [];
      if (own.length > 0) {
        effects = parked
          ? [['hset', `${prefix}_parked`, letterField(parked.event), JSON.stringify(parked)]]
          : await this.fold(prefix, own);
      }
      return { commands: [...effects, ['mset', ...advanced]], result: obstacles };
    });
  }

  /** Runs the commands that `prepare` returns unless a watched key has changed since it began; else starts over. */
  private async optimistically<T>(
    shard: number,
    watched: string[],
    prepare: (connection: Connection) => Promise<{ commands: Command[]; result: T }>,
  ): Promise<T> {
    const attempt = async (connection: Connection): Promise<{ result: T } | undefined> => {
      // UNWATCH first: the last attempt may have ended without an EXEC.
      const watching = Promise.all([connection.call('unwatch'), connection.call('watch', ...watched)]);
      const [{ commands, result }] = await Promise.all([prepare(connection), watching]);
      if (commands.length === 0) return { result };
      const replies = await connection
        .transaction(commands)
        .catch((error) => Promise.reject(Rejection.unlessBlameless(error)));
      // MULTI does not roll back: the other commands and the checkpoint have taken effect.
      const failed = replies?.find((reply) => reply instanceof Error);
      if (failed) await this.onPartialCommit(failed);
      return replies ? { result } : undefined;
    };
    for (let attempts = 0; attempts < MAX_COMMIT_ATTEMPTS; attempts++) {
      const done = await this.log.stores.redis.on(nth(this.generation.shards, shard), `${this.lane}-${shard}`, attempt);
      if (done) return done.result;
      this.conflicts++;
      await pause(backoffMs(attempts, 2, 100));
    }
    throw new Outage('unavailable', `A commit met ${MAX_COMMIT_ATTEMPTS} conflicts in a row.`);
  }

  private async fold(prefix: string, events: readonly PlauditEvent[]): Promise<Command[]> {
    const { ageing } = this.definition;
    const commands: Command[] = ageing
      ? [['set', `${prefix}_watermark`, floorTo(this.log.stores.clock(), ageing.everyMs), 'NX']]
      : [];
    const written = new Set<string>();
    try {
      await this.definition.apply(events, {
        command(name, key, ...args) {
          if (key.startsWith('_'))
            throw new Error(`The key "${key}" starts with "_", which is reserved. Put a name before it.`);
          commands.push([name, prefix + key, ...args]);
          written.add(prefix + key);
        },
        // In full text: after SCRIPT FLUSH an EVALSHA would fail while the checkpoint committed.
        script: (source, ...args) => void commands.push(['eval', listingKeys(source), 1, prefix, ...args]),
      });
    } catch (error) {
      throw new Rejection(error);
    }
    return [...commands, ...relisting(prefix, written)];
  }

  private keyOf(event: PlauditEvent): string | undefined {
    if (!this.definition.shardBy) return 'item' in event ? event.item : undefined;
    try {
      return this.definition.shardBy(event);
    } catch (error) {
      throw new Rejection(error);
    }
  }

  private shardOf(event: PlauditEvent, parked?: DeadLetter): number {
    const { length } = this.generation.shards;
    if (length === 1) return 0;
    try {
      const key = this.keyOf(event);
      return key === undefined ? 0 : spread(key, length);
    } catch (error) {
      if (parked) return 0;
      throw error;
    }
  }

  /** Cuts batches so that each commit touches a bounded number of keys, however many events fold into them. */
  private slices(batches: readonly Batch[]): Batch[][] {
    const maxKeys = (this.definition.maxCommitKeys ?? DEFAULT_COMMIT_KEYS) * this.generation.shards.length;
    const slices: Batch[][] = [[]];
    const keys = new Set<string | undefined>();
    for (const batch of batches) {
      let from = 0;
      for (const [index, event] of batch.events.entries()) {
        if (keys.add(this.keyOf(event)).size < maxKeys) continue;
        nth(slices, -1).push(sliceOf(batch, from, index + 1));
        slices.push([]);
        keys.clear();
        from = index + 1;
      }
      if (from < batch.events.length)
        nth(slices, -1).push(from === 0 ? batch : sliceOf(batch, from, batch.events.length));
    }
    return slices.filter((slice) => slice.length > 0);
  }
}

function letterField({ partition, seq }: PlauditEvent): string {
  return `${partition}:${seq}`;
}
