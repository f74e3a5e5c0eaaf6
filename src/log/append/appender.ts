import { Outage } from '../../domain/errors.ts';
import { Script } from '../../stores/redis/script.ts';
import type { Stores } from '../../stores/stores.ts';
import type { Gate } from '../gate/index.ts';
import type { AppendCommand, Appended, Decision, Outcome } from './commands.ts';

type AppendReply =
  ['backlog'] | ['ok', epoch: number, head: number, recordedAt: number, ...decisions: (Outcome | number)[]];

/** A vote is some 80 bytes of the request, and takes some 8 µs. */
const APPEND = new Script<AppendReply | ['closed']>(
  new URL('./append.lua', import.meta.url),
  ([, request]) => String(request).length / 10,
);

/** Keeps one script call, during which Redis serves nobody else, to some milliseconds. */
const MAX_CALL_COMMANDS = 1000;
/** Commands that wait for Redis. Without a ceiling, a stalled Redis would fill this process's memory. */
const MAX_PENDING_COMMANDS = 100_000;
/** These leave before the turn is over. Were all sent together, Redis and this process would take turns at being idle. */
const MAX_GATHERED_CALLERS = 64;

interface Call {
  commands: AppendCommand[];
  callers: { count: number; resolve(appended: Appended): void; reject(error: unknown): void }[];
}

/** Collects the commands of one turn of the event loop, and sends one script call for each partition. No timer. */
export class Appender {
  private calls = new Map<number, Call>();
  private pending = 0;
  private gathered = 0;
  private readonly maxBacklog: number;

  constructor(
    private readonly stores: Stores,
    private readonly gate: Gate,
    maxBacklogEvents: number,
  ) {
    this.maxBacklog = Math.ceil(maxBacklogEvents / gate.partitions.count);
  }

  /** The commands are decided together and in order. */
  append(partition: number, commands: readonly AppendCommand[]): Promise<Appended> {
    if (this.pending + commands.length > MAX_PENDING_COMMANDS) {
      return Promise.reject(new Outage('overloaded', 'Too many writes are waiting for Redis. Retry shortly.'));
    }
    this.pending += commands.length;
    if (this.calls.size === 0) setImmediate(() => this.flush());
    let call = this.calls.get(partition);
    if (!call || call.commands.length + commands.length > MAX_CALL_COMMANDS) {
      if (call) void this.send(partition, call);
      call = { commands: [], callers: [] };
      this.calls.set(partition, call);
    }
    call.commands.push(...commands);
    const { callers } = call;
    const appended = new Promise<Appended>((resolve, reject) =>
      callers.push({ count: commands.length, resolve, reject }),
    );
    if (++this.gathered >= MAX_GATHERED_CALLERS) this.flush();
    return appended;
  }

  private flush(): void {
    const { calls } = this;
    this.calls = new Map();
    this.gathered = 0;
    for (const [partition, call] of calls) void this.send(partition, call);
  }

  private async send(partition: number, { commands, callers }: Call): Promise<void> {
    const { clock, signals } = this.stores;
    const request = { partition, now: clock(), maxBacklog: this.maxBacklog, channel: signals.channel, commands };
    try {
      const reply = await this.gate.run<AppendReply>(partition, APPEND, [JSON.stringify(request)], {
        lane: 'append',
        needsReplicas: ([status]) => status === 'ok',
      });
      if (reply[0] === 'backlog') {
        throw new Outage(
          'backlog_full',
          'Too many events await the SQL log (PLAUDIT_MAX_BACKLOG). Check the database and the workers.',
        );
      }
      const position = { partition, epoch: reply[1], seq: reply[2], recordedAt: reply[3] };
      this.gate.witnessed.see(position);
      let next = 4;
      for (const { count, resolve, reject } of callers) {
        const decisions: Decision[] = [];
        for (; decisions.length < count; next += 3) {
          decisions.push({ outcome: reply[next], previous: reply[next + 1], value: reply[next + 2] } as Decision);
        }
        const failed = decisions.find(({ outcome }) => outcome === 'failed');
        if (failed)
          reject(new Error(`Partition ${partition} holds damaged state (${failed.previous}). Run: plaudit verify`));
        else resolve({ decisions, position });
      }
    } catch (error) {
      for (const { reject } of callers) reject(error);
    } finally {
      this.pending -= commands.length;
    }
  }
}
