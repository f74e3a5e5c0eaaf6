import { Outage } from '../domain/errors.ts';
import type { Stores } from '../stores/stores.ts';
import type { Archive } from './archive.ts';
import type { Gate } from './gate.ts';
import { logScript } from './partitions.ts';
import type { VoterSource } from './voters.ts';

const EVICT = logScript<['ok', evicted: number] | ['closed']>('evict');
const STEP_VOTERS = 250;

/** Keeps Redis's memory bounded by leaving idle voters to SQL. Plain expiry would let them vote twice. */
export class Eviction {
  constructor(
    private readonly stores: Stores,
    private readonly archive: Archive,
    private readonly source: VoterSource,
    readonly idleMs: number,
  ) {}

  /** The last event that is old enough, and that both the archive and the source of reloads hold. */
  async horizon(partition: number, archived: number): Promise<number> {
    const stored = await this.source(partition).catch((error) => {
      if (error instanceof Outage) return { seq: 0 };
      throw error;
    });
    return this.archive.lastBefore(partition, this.stores.clock() - this.idleMs, 0, Math.min(archived, stored.seq));
  }

  /** Returns how many voters were evicted. */
  async evictIdle(gate: Gate, partition: number, stop?: AbortSignal): Promise<number> {
    const { epoch, seq } = await this.archive.head(partition);
    const horizon = await this.horizon(partition, seq);
    let total = 0;
    for (let evicted = STEP_VOTERS; horizon > 0 && evicted === STEP_VOTERS && !stop?.aborted; total += evicted) {
      [, evicted] = await gate.run<['ok', number]>(partition, EVICT, [epoch, horizon, STEP_VOTERS]);
    }
    return total;
  }
}
