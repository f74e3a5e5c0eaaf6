import { backoffMs } from './timing.ts';

const FIRST_OPEN_MS = 50;
const MAX_OPEN_MS = 1000;

/**
 * A circuit breaker. After a failed attempt, callers get that failure at once instead of queueing behind a store
 * that is down. When the pause is over, one caller is let through to try again.
 */
export class Breaker {
  private failures = 0;
  private openUntil = 0;
  private lastError: unknown;

  async attempt<T>(work: () => Promise<T>): Promise<T> {
    if (this.failures > 0) {
      if (performance.now() < this.openUntil) throw this.lastError;
      this.openUntil = Number.POSITIVE_INFINITY;
    }
    try {
      const result = await work();
      this.failures = 0;
      return result;
    } catch (error) {
      this.lastError = error;
      this.openUntil = performance.now() + backoffMs(this.failures++, FIRST_OPEN_MS, MAX_OPEN_MS);
      throw error;
    }
  }
}
