import { Outage } from '../domain/errors.ts';
import { pause } from '../stores/timing.ts';
import type { Streams } from './streams/index.ts';

/** Work goes on for this long before it looks for traffic. Most merges and bans are over by then. */
const SLICE_MS = 100;
const FIRST_LOOK_MS = 15;
const LOOK_EVERY_MS = 100;
/** For each such rate of traffic, the work rests as long as it has worked. */
const EVENTS_PER_SECOND = 300;
const MAX_REST_PER_WORK = 9;
const MAX_REST_MS = 3000;
/** A replay has to overtake the log, so it stays this many times as fast as the traffic. */
const MIN_LEAD = 2;

/**
 * Makes one piece of long work yield to votes. They are measured by how the log grows while the work rests, which
 * counts those of every process and none of the work's own events. Without any, it runs at full speed.
 */
export class Throttle {
  private workingSince = performance.now();
  private length: number | undefined;
  private eventsPerSecond = 0;
  private replayed = 0;
  private resting: Promise<void> | undefined;

  constructor(
    private readonly streams: Pick<Streams, 'heads'>,
    private readonly stop: AbortSignal,
  ) {}

  /** Goes between steps. A replay says how many events its step has applied. Throws once the work is to stop. */
  readonly rest = async (replayed = 0): Promise<void> => {
    this.replayed += replayed;
    if (performance.now() - this.workingSince >= SLICE_MS) {
      this.resting ??= this.yieldToTraffic()
        // A Redis that is down takes no votes.
        .catch((error) => (error instanceof Outage ? undefined : Promise.reject(error)))
        .finally(() => {
          [this.workingSince, this.replayed, this.resting] = [performance.now(), 0, undefined];
        });
      await this.resting;
    }
    this.stop.throwIfAborted();
  };

  /** For following the log. Were that counted as work, each rest would make the next one longer. */
  async apart<T>(work: () => Promise<T>): Promise<T> {
    await this.rest();
    const workedMs = performance.now() - this.workingSince;
    this.workingSince = performance.now();
    try {
      return await work();
    } finally {
      [this.workingSince, this.replayed] = [performance.now() - workedMs, 0];
    }
  }

  private async yieldToTraffic(): Promise<void> {
    const workedMs = performance.now() - this.workingSince;
    const [earlier, before] = [this.length, await this.measure()];
    if (before === earlier) return;
    // One short look can fall between two bursts.
    const remembered = this.eventsPerSecond / 2;
    const began = performance.now();
    for (let leftMs = FIRST_LOOK_MS; leftMs >= 1 && !this.stop.aborted; ) {
      await pause(Math.min(leftMs, LOOK_EVERY_MS), this.stop);
      const grown = (await this.measure()) - before;
      const restedMs = performance.now() - began;
      const rate = Math.max(remembered, (grown * 1000) / restedMs);
      const owedMs = workedMs * Math.min(MAX_REST_PER_WORK, rate / EVENTS_PER_SECOND);
      const affordedMs = this.replayed > 0 ? (this.replayed * 1000) / (MIN_LEAD * rate) - workedMs : owedMs;
      this.eventsPerSecond = rate;
      leftMs = Math.min(MAX_REST_MS, owedMs, affordedMs) - restedMs;
    }
  }

  private async measure(): Promise<number> {
    this.length = (await this.streams.heads()).reduce((sum, { seq }) => sum + seq, 0);
    return this.length;
  }
}
