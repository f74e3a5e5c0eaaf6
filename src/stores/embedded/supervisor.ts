import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, OperatorError } from '../../domain/errors.ts';
import { writeClaim } from './claims.ts';
import type { Tethered } from './tether.ts';

/** Long enough to replay a large AOF or WAL. */
const START_TIMEOUT_MS = 10 * 60_000;
const PROBE_EVERY_MS = 50;
const MAX_RESTARTS_IN_A_ROW = 4;
const RESTART_PAUSE_MS = 200;
/** After a run this long, a death is a new problem rather than the last one again. */
const STEADY_RUN_MS = 60_000;

export const PROBE_TIMEOUT_MS = 5_000;

export interface StoreProcess {
  name: string;
  url: string;
  spawn(): Tethered;
  /** Throws until the store answers. */
  probe(): Promise<unknown>;
  /** What to try when it does not start. */
  remedy: string;
}

/** Runs one store, and starts it again when it dies. */
export class Supervisor {
  private child?: Tethered;
  private stopping = false;

  constructor(
    private readonly store: StoreProcess,
    private readonly dataDir: string,
  ) {}

  async start(): Promise<void> {
    const child = this.spawn();
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (child.running() && performance.now() < deadline) {
      const [probe] = await Promise.allSettled([this.store.probe()]);
      if (probe.status === 'fulfilled') return;
      await sleep(PROBE_EVERY_MS);
    }
    const reason = child.running() ? `no answer in ${START_TIMEOUT_MS / 1000} s` : await child.exited;
    await child.stop();
    throw new OperatorError(
      `The embedded ${this.store.name} did not start (${reason}).\n${child.output()}\n${this.store.remedy}`,
    );
  }

  /** Resolves with the reason for giving up, or with nothing after `stop`. */
  async keepAlive(say: (message: string) => void): Promise<Error | undefined> {
    let restarts = 0;
    let lastFailure = '';
    while (this.child) {
      const since = performance.now();
      const how = await this.child.exited;
      if (this.stopping) return;
      if (performance.now() - since > STEADY_RUN_MS) restarts = 0;
      if (++restarts > MAX_RESTARTS_IN_A_ROW) {
        const detail = lastFailure || `${this.child.output()}\n${this.store.remedy}`;
        return new OperatorError(`The embedded ${this.store.name} keeps ending (${how}).\n${detail}`);
      }
      say(`The embedded ${this.store.name} ended (${how}); starting it again.`);
      await sleep(RESTART_PAUSE_MS * restarts);
      if (this.stopping) return;
      lastFailure = await this.start().then(() => '', messageOf);
    }
  }

  async stop(): Promise<void> {
    this.stopping = true;
    await this.child?.stop();
  }

  private spawn(): Tethered {
    // The child inherits the mask, so its files are this user's alone.
    const mask = process.umask(0o077);
    try {
      this.child = this.store.spawn();
    } finally {
      process.umask(mask);
    }
    if (this.child.pid) {
      const claim = writeClaim(this.dataDir, 'store', this.child.pid);
      void this.child.exited.then(() => rmSync(claim, { force: true }));
    }
    return this.child;
  }
}
