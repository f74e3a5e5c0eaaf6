import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { until } from '../test/support/until.ts';
import type { Ledger, Write } from './ledger.ts';
import type { Random } from './random.ts';

export const ITEMS = Array.from({ length: 20 }, (_, index) => `item-${index}`);

const CLIENTS = 8;
const VOTERS_PER_CLIENT = 12;
const MAX_BATCH_WRITES = 12;
const THINK_MS = 40;
const RETRY_PAUSE_MS = 100;
/** Twice the longest wait that a request may ask for. */
export const HANG_MS = 10_000;
const RESUME_TIMEOUT_MS = 90_000;

const accepted = z.object({
  position: z.string().nullish(),
  results: z.array(z.object({ error: z.object({ code: z.string() }).optional() })).optional(),
});

type Wait = 'accepted' | 'visible' | 'archived';

/** Voters who never give up: each write is retried, through any API process, until it is acknowledged. */
export class Clients {
  private readonly rounds = new Array<number>(CLIENTS).fill(0);
  private running: Promise<unknown> = Promise.resolve();
  private state: 'voting' | 'finishing' | 'abandoned' = 'voting';
  private requests = 0;

  constructor(
    private readonly urls: readonly string[],
    private readonly ledger: Ledger,
  ) {}

  start(random: Random): void {
    const crashed = (error: unknown) => this.ledger.complaints.push(`A client failed: ${error}`);
    const voters = this.rounds.map((_, client) => this.vote(client, random.fork(client)));
    this.running = Promise.all([...voters, this.readLists(random.fork('lists'))].map((loop) => loop.catch(crashed)));
  }

  /** Resolves when every client has finished `rounds` more rounds of writing. */
  async progress(rounds = 2): Promise<void> {
    const goals = this.rounds.map((done) => done + rounds);
    await until(() => goals.every((goal, client) => (this.rounds[client] ?? 0) >= goal), {
      timeoutMs: RESUME_TIMEOUT_MS,
      what: 'the writes of every client to be acknowledged',
    });
  }

  /** Sees the writes under way through, so that the fate of none is unknown. */
  async finish(): Promise<void> {
    this.state = 'finishing';
    await until(() => this.running, { timeoutMs: RESUME_TIMEOUT_MS, what: 'the last writes to be acknowledged' });
  }

  async abandon(): Promise<void> {
    this.state = 'abandoned';
    await this.running;
  }

  /** The writes must be for one board, and no two for the same voter and item. */
  async deliver(writes: Write[], wait: Wait = 'accepted'): Promise<void> {
    for (let left = writes; this.state !== 'abandoned'; await sleep(RETRY_PAUSE_MS)) {
      ({ left } = await this.attempt(left, wait));
      if (left.length === 0) return;
      this.ledger.retries++;
    }
  }

  /** One request. Status 0 stands for no answer. */
  async attempt(writes: Write[], wait: Wait = 'accepted'): Promise<{ status: number; left: Write[] }> {
    const { path, init } = requestFor(writes);
    const { status, text } = await this.send(`${path}?wait=${wait}`, init, wait === 'accepted');
    if (status !== 200 && status !== 202) return { status, left: writes };
    const { position, results } = accepted.parse(JSON.parse(text));
    const left = writes.filter((_, index) => results?.[index]?.error);
    for (const write of writes.filter((each) => !left.includes(each))) {
      this.ledger.acknowledged.push(write);
      if (write.key && wait === 'archived' && status === 200) this.ledger.archivedKeys.add(write.key);
    }
    if (position) this.ledger.lastPosition = position;
    return { status, left };
  }

  private async vote(client: number, random: Random): Promise<void> {
    const values = new Map<string, number>();
    for (let round = 0; this.state === 'voting'; this.rounds[client] = ++round) {
      const board = random.pick(['votes', 'ballots'] as const);
      const writes = new Map<string, Write>();
      for (let index = random.oneIn(3) ? random.between(2, MAX_BATCH_WRITES) : 1; index > 0; index--) {
        const [item, voter] = [random.pick(ITEMS), `voter-${client}-${random.between(1, VOTERS_PER_CLIENT)}`];
        const pair = `${voter} ${item}`;
        if (writes.has(pair)) continue;
        // A vote always differs from the one before, so that each has to leave an event.
        const others = [1, 1, -1, 0].filter((value) => value !== (values.get(pair) ?? 0));
        const amount = board === 'votes' ? random.pick(others) : random.between(1, 5);
        if (board === 'votes') values.set(pair, amount);
        const key = board === 'ballots' || random.oneIn(2) ? `key-${client}-${round}-${index}` : undefined;
        writes.set(pair, { board, item, voter, amount, key });
      }
      // One client does all the waiting, so that a stalled projection does not end the load.
      await this.deliver([...writes.values()], client === 0 ? random.pick(['visible', 'archived']) : 'accepted');
      if (random.oneIn(10)) await this.send(`/v1/boards/${board}/ranking?order=${random.pick(['top', 'hot'])}`);
      await sleep(random.between(0, 2 * THINK_MS));
    }
  }

  /** Lists come from SQL. They have a reader of their own, so that voting goes on while it waits. */
  private async readLists(random: Random): Promise<void> {
    for (; this.state === 'voting'; await sleep(RETRY_PAUSE_MS)) {
      await this.send(`/v1/boards/votes/items/${random.pick(ITEMS)}/votes`, {}, false);
    }
  }

  private async send(path: string, init: RequestInit = {}, timed = true): Promise<{ status: number; text: string }> {
    const { ledger, urls } = this;
    const started = performance.now();
    const signal = AbortSignal.timeout(HANG_MS);
    try {
      const response = await fetch(urls[this.requests++ % urls.length] + path, { ...init, signal });
      const [{ status, headers }, text] = [response, await response.text()];
      if (!response.ok && !(status === 503 && headers.has('retry-after'))) {
        ledger.complaints.push(`${path} answered ${status}: ${text}`);
      }
      return { status, text };
    } catch {
      if (signal.aborted) ledger.complaints.push(`${path} hung for ${HANG_MS} ms`);
      return { status: 0, text: '' };
    } finally {
      if (timed) ledger.longestRequestMs = Math.max(ledger.longestRequestMs, performance.now() - started);
    }
  }
}

function requestFor(writes: Write[]): { path: string; init: RequestInit } {
  const [first] = writes;
  if (!first) throw new Error('There is nothing to send.');
  const { board, item, voter, amount, key } = first;
  const field = board === 'votes' ? 'value' : 'count';
  const headers = { 'content-type': 'application/json' };
  if (writes.length > 1) {
    const votes = writes.map(({ item, voter, amount, key }) => ({ item, voter, key, [field]: amount }));
    return { path: `/v1/boards/${board}/votes`, init: { method: 'POST', headers, body: JSON.stringify({ votes }) } };
  }
  return {
    path: `/v1/boards/${board}/items/${item}/votes/${voter}`,
    init: {
      method: board === 'votes' ? 'PUT' : 'POST',
      headers: key ? { ...headers, 'idempotency-key': key } : headers,
      body: JSON.stringify({ [field]: amount }),
    },
  };
}
