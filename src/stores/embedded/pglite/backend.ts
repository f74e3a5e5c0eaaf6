import { setImmediate as nextTurnOfEventLoop } from 'node:timers/promises';
import type { PGlite } from '@electric-sql/pglite';
import { HEADER_BYTES, message } from './wire.ts';

/** A bare Sync would commit what was sent before it, so a statement that cannot be parsed goes first. */
const ABORT_UNSYNCED = Buffer.concat([message('P', '', '!', Buffer.alloc(2)), message('S')]);
const ROLLBACK = message('Q', 'ROLLBACK');

/**
 * PGlite's single session, lent to one user at a time, in order of arrival. Session state (`SET`, named prepared
 * statements, session locks) is therefore common to all connections; what is scoped to a transaction is not.
 */
export class Backend {
  /** Called after every request. */
  onUse?: () => void;
  private queue: Promise<void> = Promise.resolve();
  private state: 'idle' | 'in-transaction' | 'unsynced' = 'idle';

  constructor(
    private readonly database: PGlite,
    readonly crash: (reason: unknown) => never,
  ) {}

  /** Whether another user could take over now. */
  get idle(): boolean {
    return this.state === 'idle';
  }

  /** Runs `work` with the session to itself, then rolls back whatever it left open. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    const tidy = async () => {
      if (this.state === 'unsynced') await this.execute(ABORT_UNSYNCED);
      if (this.state === 'in-transaction') await this.execute(ROLLBACK);
      // PGlite computes on this thread. Sockets and signals get their turn between users.
      await nextTurnOfEventLoop();
    };
    this.queue = result.then(tidy, tidy);
    return result;
  }

  /** Only within `exclusively`. `request` is whole messages that end in a Query, a Sync or a Flush. */
  async execute(request: Buffer): Promise<Buffer> {
    const chunks: Buffer[] = [];
    const onRawData = (chunk: Uint8Array) => chunks.push(Buffer.from(chunk));
    await this.database.execProtocolRawStream(request, { syncToFs: false, onRawData }).catch(this.crash);
    const reply = Buffer.concat(chunks);
    const status = statusOf(reply);
    this.state = status === undefined ? 'unsynced' : status === 'I' ? 'idle' : 'in-transaction';
    this.onUse?.();
    return reply;
  }

  /** Lets those who are waiting finish, and serves nobody after them. */
  close(): Promise<void> {
    const closed = this.queue.then(() => this.database.close());
    this.queue = new Promise(() => undefined);
    return closed;
  }
}

/** The transaction status in the reply's last message, if that is a ReadyForQuery. */
function statusOf(reply: Buffer): string | undefined {
  let last = 0;
  for (let at = 0; at < reply.length; at += 1 + reply.readInt32BE(at + 1)) last = at;
  const isReady = reply.toString('latin1', last, last + 1) === 'Z';
  return isReady ? reply.toString('latin1', last + HEADER_BYTES) : undefined;
}
