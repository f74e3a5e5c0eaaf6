import { EventEmitter } from 'node:events';
import { repeat } from '../timing.ts';
import type { Connection } from './connection.ts';
import type { RedisStore } from './store.ts';

const CHECK_EVERY_MS = 1000;

/**
 * `events:<partition>`: entries were appended. `progress:<projection>:<generation>:<positions>`: they were applied.
 * `workers`: one came or went. `generations`: one changed state.
 */
export type Signal = `events:${number}` | `progress:${string}` | 'workers' | 'generations';

/** Wake-up calls between processes. They only save waiting: every listener also looks for itself each second. */
export class Signals extends EventEmitter<{ signal: [string] }> {
  constructor(
    private readonly redis: RedisStore,
    readonly channel: string,
  ) {
    super();
    // One listener for each projection.
    this.setMaxListeners(0);
  }

  async send(signal: Signal): Promise<void> {
    await this.redis.call('publish', this.channel, signal).catch(() => undefined);
  }

  /** Keeps a subscription alive until `stop` aborts. */
  listen(stop: AbortSignal): Promise<void> {
    let subscribed: Connection | undefined;
    const subscribe = (): Promise<void> =>
      this.redis.on(this.channel, 'signals', async (connection) => {
        if (connection === subscribed) return void (await connection.call('ping'));
        connection.client.removeAllListeners('message').on('message', (_, signal) => this.emit('signal', signal));
        await connection.call('subscribe', this.channel);
        subscribed = connection;
      });
    return repeat(CHECK_EVERY_MS, stop, subscribe, () => undefined);
  }
}
