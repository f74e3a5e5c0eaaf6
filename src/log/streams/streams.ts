import type { PlauditEvent } from '../../domain/events.ts';
import { type Checkpoint, type Head, type Position, parseCheckpoint } from '../../domain/positions.ts';
import { Script } from '../../stores/redis/script.ts';
import type { Stores } from '../../stores/stores.ts';
import { ARCHIVE, type Archive } from '../archive/index.ts';
import type { Gate } from '../gate/index.ts';
import { eventsOf } from './entries.ts';

type ReadReply = ['ok', epoch: number, head: number, recordedAt: number, ids: string, values: string, leftOut?: number];

/** Beside that, a read takes about one for each entry. */
const CALL_MICROSECONDS = 25;
const CONSUME = new Script<ReadReply | ['unleased'] | ['closed']>(
  new URL('./consume.lua', import.meta.url),
  ([, , , , limit, , known]) => CALL_MICROSECONDS + Number(limit) - Number(known),
);
const RANGE = new Script<ReadReply | ['closed']>(
  new URL('./range.lua', import.meta.url),
  ([, , limit]) => CALL_MICROSECONDS + Number(limit),
);
const ACKNOWLEDGE = new Script<['ok', 0 | 1] | ['closed']>(
  new URL('./acknowledge.lua', import.meta.url),
  ([, , , , , , keepFrom]) => (keepFrom === '' ? 1 : 10) * CALL_MICROSECONDS,
);

const SCAN_EVENTS = 2000;

/** Events of one partition that follow `after` without a gap, as they stand in `epoch`. */
export interface Batch {
  partition: number;
  epoch: number;
  after: number;
  events: PlauditEvent[];
}

export interface Delivery extends Batch {
  /** The stream no longer had these events. */
  fromArchive?: true;
  head: number;
}

/** A lease holder, as the consumer group knows it. */
export interface Consumer {
  group: string;
  name: string;
}

export interface Gap {
  partition: number;
  from: number;
  to: number;
  /** Whether the database once held these events. */
  wentBack: boolean;
}

export function describeGap({ partition, from, to, wentBack }: Gap): string {
  const cause = wentBack
    ? 'were archived and have left the stream, but the database went back to before them, as to a backup or a lagging replica'
    : 'left the stream before they were archived';
  return `Events ${from} to ${to} of partition ${partition} ${cause}.`;
}

/** Reads partitions: from their streams, and from the archive for what has been trimmed. */
export class Streams {
  constructor(
    private readonly stores: Stores,
    private readonly gate: Gate,
    private readonly archive: Archive,
    private readonly tailEvents: number,
  ) {}

  async head(partition: number): Promise<Head> {
    return this.witness(partition, await this.gate.run<ReadReply>(partition, RANGE, [0, 0]));
  }

  heads(): Promise<Head[]> {
    return Promise.all(this.gate.partitions.all.map((partition) => this.head(partition)));
  }

  /**
   * Reads through a consumer group. Nothing comes back when the consumer does not hold the lease. `known` is events
   * right after `after` that were read earlier, which Redis then need not send again.
   */
  async consume(
    consumer: Consumer,
    partition: number,
    after: number,
    limit: number,
    takeOver: boolean,
    known?: Batch,
  ): Promise<Delivery | undefined> {
    const args = [
      consumer.group,
      consumer.name,
      after,
      limit,
      takeOver ? 1 : 0,
      known?.events.length ?? 0,
      known?.epoch ?? 0,
    ];
    const reply = await this.gate.run<ReadReply | ['unleased']>(partition, CONSUME, args, {
      lane: this.laneOf(consumer.group),
      needsReplicas: (read) => read[0] === 'ok' && read[4] !== '',
    });
    if (reply[0] !== 'ok') return undefined;
    this.witness(partition, reply);
    return this.filledIn(deliveryOf(partition, after, reply, known), limit);
  }

  /** Reads outside any group, as a rebuild does. */
  async read(partition: number, after: number, limit: number): Promise<Delivery> {
    // One entry shows whether the stream still reaches back that far.
    const probe = deliveryOf(partition, after, await this.range(partition, after, 1));
    const inStream = probe.events.length > 0 && limit > 1 && probe.head > after + 1;
    return this.filledIn(
      inStream ? deliveryOf(partition, after, await this.range(partition, after, limit)) : probe,
      limit,
    );
  }

  /**
   * The events after `after` up to and including `through`, page by page. It ends early at a gap. What is archived comes
   * from the archive, so that the stream cannot cover up for rows that a restore would miss.
   */
  async *scan(partition: number, after: number, through: number): AsyncGenerator<PlauditEvent[]> {
    const archived = Math.min(through, (await this.archive.head(partition)).seq);
    yield* this.archive.scan(partition, after, archived);
    for (let seq = Math.max(after, archived); seq < through; ) {
      const { events } = await this.read(partition, seq, Math.min(SCAN_EVENTS, through - seq));
      if (events.length === 0) return;
      seq += events.length;
      yield events;
    }
  }

  /** Whatever the stream holds after `after`, holes and all. */
  async entries(partition: number, after: number, limit: number): Promise<PlauditEvent[]> {
    const [, , , , ids, values] = await this.range(partition, after, limit);
    return eventsOf(partition, ids, values);
  }

  /** The events that have left the stream although the archive does not hold them. */
  async gap(partition: number): Promise<Gap | undefined> {
    const { seq: archived } = await this.archive.head(partition);
    const [, , head, , ids, values] = await this.range(partition, archived, 1);
    const [next] = eventsOf(partition, ids, values);
    const to = next ? next.seq - 1 : head;
    // The archive may have moved on and trimmed between the two reads.
    if (to <= archived || (await this.archive.head(partition)).seq !== archived) return undefined;
    const { seq: acknowledged } = await this.progress(ARCHIVE.projection, ARCHIVE.generation, partition);
    return { partition, from: archived + 1, to, wentBack: acknowledged > archived };
  }

  /**
   * Acknowledges and records how far a generation has come. Only the archive's progress lets the stream be trimmed.
   * False when the lease or the epoch has changed.
   */
  async acknowledge(
    projection: string,
    generation: number,
    { partition, epoch, seq }: Position,
    consumer?: Consumer,
  ): Promise<boolean> {
    const keepFrom = projection === ARCHIVE.projection && seq >= this.tailEvents ? seq - this.tailEvents + 1 : '';
    const args = [epoch, seq, `${projection}:${generation}`, projection, consumer?.name ?? '', keepFrom];
    return (await this.gate.run<['ok', 0 | 1]>(partition, ACKNOWLEDGE, args))[1] === 1;
  }

  /** What was last acknowledged. It may trail the generation's checkpoint, which is the truth. */
  async progress(projection: string, generation: number, partition: number): Promise<Checkpoint> {
    return parseCheckpoint(
      await this.stores.redis.call<string | null>('hget', this.progressKey(partition), `${projection}:${generation}`),
    );
  }

  async forgetProgress(projection: string, generation: number): Promise<void> {
    const forget = (partition: number): Promise<unknown> =>
      this.stores.redis.call('hdel', this.progressKey(partition), `${projection}:${generation}`);
    await Promise.all(this.gate.partitions.all.map(forget));
  }

  async forgetGroup(group: string): Promise<void> {
    const { redis } = this.stores;
    const forget = async (partition: number): Promise<void> => {
      const stream = `${this.gate.partitions.prefix(partition)}events`;
      if (await redis.call('exists', stream))
        await redis.on(stream, 'main', (connection) => connection.call('xgroup', 'DESTROY', stream, group));
    };
    await Promise.all(this.gate.partitions.all.map(forget));
  }

  /** Makes a group's next read find the primary anew. */
  reconnect(group: string): void {
    this.stores.redis.reset(this.laneOf(group));
  }

  private laneOf(group: string): string {
    return `consume-${group}`;
  }

  private progressKey(partition: number): string {
    return `${this.gate.partitions.prefix(partition)}progress`;
  }

  private async range(partition: number, after: number, limit: number): Promise<ReadReply> {
    const reply = await this.gate.run<ReadReply>(partition, RANGE, [after, limit], {
      lane: 'range',
      needsReplicas: (read) => read[4] !== '',
    });
    this.witness(partition, reply);
    return reply;
  }

  private witness(partition: number, [, epoch, seq, recordedAt]: ReadReply): Head {
    const head = { partition, epoch, seq, recordedAt };
    this.gate.witnessed.see(head);
    return head;
  }

  private async filledIn(delivery: Delivery, limit: number): Promise<Delivery> {
    const { partition, after, head, epoch } = delivery;
    if (delivery.events.length > 0 || after >= head) return delivery;
    const events = await this.archive.read(partition, after, Math.min(limit, head - after));
    // The archive may have entered a newer epoch since Redis was asked.
    return { ...delivery, events, epoch: Math.max(epoch, events.at(-1)?.epoch ?? 0), fromArchive: true };
  }
}

function deliveryOf(
  partition: number,
  after: number,
  [, epoch, head, , ids, values, leftOut]: ReadReply,
  known?: Batch,
): Delivery {
  const sent = eventsOf(partition, ids, values);
  const events = known && leftOut ? known.events.slice(0, leftOut).concat(sent) : sent;
  const hole = events.findIndex((event, index) => event.seq !== after + index + 1);
  return { partition, epoch, head, after, events: hole < 0 ? events : events.slice(0, hole) };
}
