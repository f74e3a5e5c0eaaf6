import { z } from 'zod';

export type Clock = () => number;

const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** The finest bucket of any window. Tallies are kept, and withdrawn, by this bucket. */
export const BUCKET_MS = 5 * MINUTE_MS;
export const MAX_AHEAD_MS = 5 * MINUTE_MS;
const LATEST_MS = Date.UTC(9999, 11, 31);

export function floorTo(time: number, stepMs: number): number {
  return time - (time % stepMs);
}

export function iso(time: number): string {
  return new Date(time).toISOString();
}

const TIME_ADVICE = 'must be ISO 8601 with an offset (2027-01-31T18:00:00Z) or whole Unix milliseconds';

/** A time as callers send it, parsed to Unix milliseconds. */
export const instant = z
  .union([z.iso.datetime({ offset: true, error: TIME_ADVICE }), z.int({ error: TIME_ADVICE })], { error: TIME_ADVICE })
  .transform((time) => (typeof time === 'string' ? Date.parse(time) : time))
  .refine((time) => time >= 0 && time <= LATEST_MS, { error: 'must lie between the years 1970 and 9999' });
