import { chunks } from '../domain/collections.ts';
import { Outage } from '../domain/errors.ts';
import type { PlauditEvent } from '../domain/events.ts';
import { type Checkpoint, formatCheckpoint } from '../domain/positions.ts';
import type { Command, Connection } from '../stores/redis/connection.ts';
import { Lock } from '../stores/redis/lock.ts';
import type { Stores } from '../stores/stores.ts';
import { ARCHIVE, type Archive } from './archive.ts';
import { logScript, type Partitions } from './partitions.ts';
import { expiringKeys, recordOf, voterEntries, voterId } from './state.ts';

type StepReply = [reply: (string | null)[]] | null;

const REOPEN = logScript<StepReply>('reopen');
const RESTORE = logScript<StepReply>('restore');
const LOCK_LIFETIME_MS = 5000;
const STEP_EVENTS = 500;

/** The last sequence number whose voters may stay in SQL, given that the archive ends at `archived`. */
export type EvictionHorizon = (partition: number, archived: number) => Promise<number>;

/** Only a step that replays events passes `evicted`, and only such a step is refused when memory is full. */
type Step = (commands: Command[], evicted?: string[]) => Promise<(string | null)[]>;

/** Opens a partition on a Redis server that it was not opened on: raises its epoch and restores what Redis lacks. */
export class Recovery {
  constructor(
    private readonly stores: Stores,
    private readonly partitions: Partitions,
    private readonly archive: Archive,
    private readonly horizon: EvictionHorizon,
    private readonly stop: AbortSignal,
  ) {}

  /** True when the partition is open afterwards; false when another process is opening it. */
  async open(partition: number): Promise<boolean> {
    const { redis } = this.stores;
    const prefix = this.partitions.prefix(partition);
    const lock = new Lock(redis, this.partitions.locks(partition), 'restore', LOCK_LIFETIME_MS, 'renew');
    // A new connection knows the server's current identity.
    return redis.briefly(prefix, `restore-${partition}`, async (connection) => {
      if (await this.isOpen(connection, partition, await this.archive.head(partition))) return true;
      if (!(await lock.take())) return false;
      await this.reopen(connection, partition, lock.token).finally(() => lock.release());
      return true;
    });
  }

  private async isOpen(connection: Connection, partition: number, archive: Checkpoint): Promise<boolean> {
    const meta = `${this.partitions.prefix(partition)}meta`;
    const [server, epoch, head] = await connection.call<(string | null)[]>('hmget', meta, 'server', 'epoch', 'head');
    return server === connection.server && Number(epoch) === archive.epoch && Number(head) >= archive.seq;
  }

  private async reopen(connection: Connection, partition: number, token: string): Promise<void> {
    const prefix = this.partitions.prefix(partition);
    const step: Step = async (commands, evicted) => {
      if (this.stop.aborted) throw new Outage('restoring', 'The process is stopping.');
      const asText = commands.map((command) => command.map(String));
      const reply = await connection.run(
        evicted ? RESTORE : REOPEN,
        prefix,
        token,
        JSON.stringify(asText),
        JSON.stringify(evicted ?? []),
      );
      if (!reply) throw new Outage('restoring', `Redis changed again while partition ${partition} was being restored.`);
      return reply[0];
    };
    const before = await this.archive.head(partition);
    if (await this.isOpen(connection, partition, before)) return;

    // Appends stop first, so that the head stays as it is read. Boards stay readable, unless a restore was under way.
    const [server] = await step([['HMGET', 'meta', 'server']]);
    const meta = await step([
      ['HSET', 'meta', server ? 'server' : 'waiting', server ? 'reopening' : 1],
      ['HMGET', 'meta', 'epoch', 'head', 'evictedThrough'],
    ]);
    // A primary that is cut off from its replicas must not take the log away from the one that replaced it.
    await this.stores.redis.replicated(connection);
    const held = { epoch: Number(meta[0]), seq: Number(meta[1]) };
    const { epoch, archived, consistent } = await this.archive.openEpoch(partition, held, before.epoch);

    let head = held.seq;
    let horizon = Number(meta[2]);
    if (!consistent || head === 0) {
      if (epoch > 1) await this.wipe(connection, prefix, step);
      [head, horizon] = [0, await this.horizon(partition, archived)];
      await step([
        ['DEL', 'meta'],
        ['HSET', 'meta', 'head', 0, 'epoch', epoch, 'evictedThrough', horizon],
      ]);
    }
    if (head < archived) {
      this.stores.logger.warn(
        { partition, epoch, from: head + 1, to: archived },
        'Redis is behind the archive: restoring',
      );
      await step([
        ['HDEL', 'meta', 'server'],
        ['UNLINK', 'events'],
      ]);
      for await (const page of this.archive.scan(partition, head, archived)) {
        for (const events of chunks(page, STEP_EVENTS)) await step(...this.replay(events, epoch, horizon));
      }
    }
    await step([
      ['DEL', 'progress'],
      ['HSET', 'progress', `${ARCHIVE.projection}:${ARCHIVE.generation}`, formatCheckpoint({ epoch, seq: archived })],
      ['HSET', 'meta', 'epoch', epoch, 'server', connection.server, 'waiting', 1],
    ]);
    if (epoch > 1) this.stores.logger.info({ partition, epoch, head: Math.max(head, archived) }, 'Partition reopened');
  }

  /** Deletes all but the locks and `meta`, which goes last: until then it shows that a wipe is needed. */
  private async wipe(connection: Connection, prefix: string, step: Step): Promise<void> {
    await step([['HDEL', 'meta', 'server']]);
    for await (const keys of connection.scan(`${prefix}*`)) {
      const names = keys.map((key) => key.slice(prefix.length)).filter((name) => !/^(lock:|meta$)/.test(name));
      await step(names.map((name) => ['UNLINK', name]));
    }
  }

  /** Voters whose events are at or before `horizon` are only marked as evicted, so a restore needs no more memory than running does. */
  private replay(events: PlauditEvent[], epoch: number, horizon: number): Parameters<Step> {
    const now = this.stores.clock();
    const commands: Command[] = [];
    const evicted = new Set<string>();
    const residents: (string | number)[] = [];
    let head = 0;
    for (const event of events) {
      head = event.seq;
      const entries = voterEntries(event);
      if (entries.length > 0 && 'voter' in event) {
        const id = voterId(event.board, event.voter);
        if (event.seq <= horizon) evicted.add(id);
        else {
          commands.push(['HSET', `voter:${id}`, ...entries.flat()]);
          residents.push(event.seq, id);
        }
      }
      const record = recordOf(event);
      if (record) commands.push(['HSET', record.hash, record.field, `${record.seq}:${record.text}`]);
      if (record?.hash === 'bans') commands.push(['SADD', 'unsettled', record.field]);
      if (event.type === 'item.removed') commands.push(['HSET', 'meta', 'lastRemoval', event.seq]);
      for (const { key, value, expiresAt } of expiringKeys(event)) {
        if (expiresAt > now) commands.push(['SET', key, value, 'PX', expiresAt - now]);
      }
    }
    if (residents.length > 0) commands.push(['ZADD', 'resident', ...residents]);
    commands.push(['HSET', 'meta', 'head', head, 'epoch', epoch]);
    return [commands, [...evicted]];
  }
}
