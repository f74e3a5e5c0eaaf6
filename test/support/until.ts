import { setTimeout as sleep } from 'node:timers/promises';

const DEFAULT_TIMEOUT_MS = 30_000;
const LONGEST_PAUSE_MS = 100;
const TIMED_OUT = Symbol('timed out');

type Truthy<T> = Exclude<T, false | 0 | '' | null | undefined>;

/** Polls until `check` returns something truthy without throwing, and returns that. A check that hangs times out too. */
export async function until<T>(
  check: () => T | Promise<T>,
  { timeoutMs = DEFAULT_TIMEOUT_MS, what = String(check) }: { timeoutMs?: number; what?: string } = {},
): Promise<Truthy<T>> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<typeof TIMED_OUT>((resolve) => {
    timer = setTimeout(resolve, timeoutMs, TIMED_OUT);
  });
  let last: unknown = 'no answer';
  try {
    for (let pauseMs = 5; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
      try {
        const value = await Promise.race([check(), deadline]);
        if (value === TIMED_OUT) break;
        if (value) return value as Truthy<T>;
        last = value;
      } catch (error) {
        last = error;
      }
      if ((await Promise.race([sleep(pauseMs), deadline])) === TIMED_OUT) break;
    }
  } finally {
    clearTimeout(timer);
  }
  throw new Error(`Waited ${timeoutMs} ms for ${what}; last result: ${last}`, { cause: last });
}
