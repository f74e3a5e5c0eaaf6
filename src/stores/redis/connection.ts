import { Redis, type RedisOptions, ReplyError } from 'ioredis';
import { messageOf, Outage } from '../../domain/errors.ts';
import { Rounds, within } from '../timing.ts';
import { Bundles } from './bundles.ts';
import type { Argument, Script } from './script.ts';

export type { Argument };
export type Command = [name: string, ...args: Argument[]];

/** These leave at once, so that Redis works on them while this process reads the next requests. */
const MAX_GATHERED_COMMANDS = 24;
const SCAN_KEYS = 250;

/** Replies that mean "not now" rather than "not this command". Redis ran nothing. */
const NOT_NOW = /\b(MOVED|ASK|TRYAGAIN|CLUSTERDOWN|LOADING|READONLY|MASTERDOWN|NOREPLICAS|OOM|BUSY|MISCONF|NOPERM)\b/;

/** Redis declined a command for a reason that has nothing to do with the command. */
export class Declined extends Outage {
  constructor(
    readonly reason: string,
    cause: unknown,
  ) {
    const advice = reason === 'OOM' ? ' Raise its maxmemory, or lower PLAUDIT_VOTER_IDLE_SECONDS.' : '';
    super('unavailable', `Redis declined a command (${reason}).${advice}`, { cause });
  }
}

/**
 * One socket to one Redis server. It never reconnects, queues or resends: a reconnect would drop a WATCH in
 * silence, and a resent write could count twice. When the socket dies, so does the object.
 */
export class Connection {
  /** Changes whenever the server's data may have been replaced: on a restart and on a promotion. */
  server = '';
  /** Changes on a restart only. */
  runId = '';
  /** When the commands that were sent together leave, in one packet. */
  sendAt: (send: () => void) => void = process.nextTick;
  private gathered = 0;
  private readonly bundles = new Bundles((script, keys, args) => this.evaluate(script, keys, args));
  /** Redis would serve several WAITs one after another, each to its own timeout, so only one is in flight. */
  private waits?: Rounds<number>;
  private lastWaitFellShort = false;

  private constructor(readonly client: Redis) {}

  static async open(options: RedisOptions, timeoutMs: number): Promise<Connection> {
    const client = new Redis({
      ...options,
      protocol: 2,
      maintNotifications: 'disabled',
      lazyConnect: true,
      retryStrategy: null,
      enableOfflineQueue: false,
      enableReadyCheck: false,
      autoResendUnfulfilledCommands: false,
      disableClientInfo: true,
      connectTimeout: timeoutMs,
      socketTimeout: timeoutMs,
      disconnectTimeout: 100,
    });
    // A failed connect() only says "Connection is closed"; the reason comes as an event.
    let reason: unknown;
    client.on('error', (error) => {
      reason ??= error;
    });
    const connection = new Connection(client);
    const connecting = client.connect().then(() => connection.identify());
    try {
      await within(timeoutMs, connecting, 'The server');
      return connection;
    } catch (error) {
      connection.close();
      connecting.then(() => connection.close()).catch(() => undefined);
      throw new Outage('unavailable', 'Redis is unreachable.', { cause: reason ?? error });
    }
  }

  get open(): boolean {
    return this.client.status === 'ready';
  }

  call<Reply = unknown>(name: string, ...args: Argument[]): Promise<Reply> {
    // Commands keep their place behind the scripts that were called before them.
    this.bundles.flush();
    return this.send<Reply>(name, args).catch(throwClassified);
  }

  run<Reply>(script: Script<Reply>, prefix: string, ...args: Argument[]): Promise<Reply> {
    if (!script.microsecondsOf) {
      this.bundles.flush();
      return this.evaluate(script, [prefix], args);
    }
    const replied = this.bundles.add(script, script.microsecondsOf(args), prefix, args);
    this.cork();
    return replied.then((reply) => (reply instanceof Error ? throwClassified(reply) : (reply as Reply)));
  }

  /** MULTI, the commands, EXEC. Null when a watched key changed. A command that failed inside gives an Error. */
  async transaction(commands: readonly Command[]): Promise<unknown[] | null> {
    const sent = [this.call('multi'), ...commands.map((command) => this.call(...command))];
    const executed = this.call<unknown[] | null>('exec');
    // EXEC only says EXECABORT; the command that was refused says why.
    for (const outcome of await Promise.allSettled([...sent, executed])) {
      if (outcome.status === 'rejected') throw outcome.reason;
    }
    return executed;
  }

  /** Resolves once `replicas` replicas hold everything that this connection has written. Callers share a WAIT. */
  async replicated(replicas: number, timeoutMs: number): Promise<void> {
    if (replicas === 0) return;
    this.waits ??= new Rounds(() => this.confirmations(replicas, timeoutMs));
    const confirmed = await this.waits.run();
    this.lastWaitFellShort = confirmed < replicas;
    if (confirmed < replicas) {
      throw new Outage(
        'not_replicated',
        `${confirmed} Redis replicas confirmed the write and PLAUDIT_MIN_REPLICAS is ${replicas}. Retry once a replica is back.`,
      );
    }
  }

  private evaluate<Reply>(script: Script<Reply>, keys: string[], args: readonly Argument[]): Promise<Reply> {
    return this.send<Reply>('evalsha', [script.sha, keys.length, ...keys, ...args]).catch((error) =>
      messageOf(error).startsWith('NOSCRIPT')
        ? this.call<Reply>('eval', script.source, keys.length, ...keys, ...args)
        : throwClassified(error),
    );
  }

  private send<Reply>(name: string, args: Argument[]): Promise<Reply> {
    this.cork();
    return this.client.call(name, args) as Promise<Reply>;
  }

  private cork(): void {
    if (this.gathered++ === 0) {
      if (this.open) this.client.stream.cork();
      this.sendAt(this.uncork);
    } else if (this.gathered === MAX_GATHERED_COMMANDS) process.nextTick(this.uncork);
  }

  private readonly uncork = (): void => {
    if (this.gathered === 0) return;
    this.bundles.flush();
    this.gathered = 0;
    this.client.stream?.uncork();
  };

  private async confirmations(replicas: number, timeoutMs: number): Promise<number> {
    // A WAIT for replicas that are not there holds up all that is behind it for nothing.
    if (this.lastWaitFellShort) {
      const online = (await this.call<string>('info', 'replication')).match(/state=online/g)?.length ?? 0;
      if (online < replicas) return online;
    }
    return this.call<number>('wait', replicas, timeoutMs);
  }

  async info(...sections: string[]): Promise<Map<string, string>> {
    const texts = await Promise.all(sections.map((section) => this.call<string>('info', section)));
    return new Map(
      [...texts.join('\n').matchAll(/^(\w+):(.*?)\r?$/gm)].map(([, name = '', text = '']) => [name, text]),
    );
  }

  /** Asks who the server is now, and returns all that it says. */
  async identify(): Promise<Map<string, string>> {
    const info = await this.info('default');
    this.runId = String(info.get('run_id'));
    this.bundles.oneSlotOnly ||= info.get('cluster_enabled') === '1';
    this.server = `${this.runId}/${info.get('master_replid')}`;
    return info;
  }

  async *scan(pattern: string): AsyncGenerator<string[]> {
    let cursor = '0';
    do {
      const [next, keys] = await this.call<[string, string[]]>('scan', cursor, 'MATCH', pattern, 'COUNT', SCAN_KEYS);
      if (keys.length > 0) yield keys;
      cursor = next;
    } while (cursor !== '0');
  }

  close(): void {
    // Disconnecting a dead socket leaves a listener on it that never fires.
    if (this.client.status !== 'end') this.client.disconnect();
  }
}

function throwClassified(error: unknown): never {
  if (!(error instanceof ReplyError)) {
    throw new Outage('unavailable', 'The connection to Redis was lost.', { cause: error });
  }
  const reason = NOT_NOW.exec(messageOf(error))?.[1];
  throw reason ? new Declined(reason, error) : error;
}
