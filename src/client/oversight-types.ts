// What moderators and operators read. Times are ISO 8601.

import type { CallOptions } from './types.ts';

export interface Caller {
  role: string;
  /** The name under which this key's actions are listed. */
  name?: string;
}

export interface Action {
  action: 'ban' | 'unban' | 'lock' | 'unlock' | 'remove';
  /** The key's name. */
  by: string;
  at: string;
  /** `*` for a ban from every board. */
  board: string;
  item?: string;
  voter?: string;
}

/** Of the fullest Redis primary. Without a `maxmemory` the limit is null. */
export interface Memory {
  usedBytes: number;
  limitBytes: number | null;
}

/** One step, over all API processes. A figure that could not be read is null. */
export interface VitalsPoint {
  at: string;
  eventsPerSecond: number | null;
  /** By projection. */
  lagSeconds: Record<string, number | null>;
  memory: Memory | null;
  requests: number;
  /** Requests answered with 4xx. */
  refused: number;
  /** Requests answered with 5xx. */
  failed: number;
  medianMs: number | null;
  p99Ms: number | null;
}

export interface Vitals {
  stepSeconds: number;
  points: VitalsPoint[];
  memory: Memory | null;
}

export interface VitalsOptions extends CallOptions {
  /** The first step, in Unix milliseconds. By default an hour ago. */
  since?: number;
}

export interface Finding {
  part: string;
  level: 'ok' | 'warning' | 'error';
  subject: string;
  message: string;
}
