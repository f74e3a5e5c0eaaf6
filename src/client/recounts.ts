import { idText, timeValue } from './ids.ts';
import type { Started } from './job-types.ts';
import { startJob } from './jobs.ts';
import type { Transport } from './transport.ts';
import type { CallOptions, Id, Time } from './types.ts';

export interface RecountOptions extends CallOptions {
  /** Counts what was recorded up to and including this moment. By default, everything. */
  asOf?: Time;
  /** The voters to leave out: up to 10,000. */
  without?: Id[];
}

export interface RecountedItem {
  item: string;
  up: number;
  down: number;
  score: number;
  rank: number;
  /** How many voters hold each reaction, or gave each rating. */
  kinds?: Record<string, number>;
}

/** The `result` of a recount's job. */
export interface Recount {
  board: string;
  /** The moment that the digest covers. */
  asOf: string;
  /** The top 1,000. */
  items: RecountedItem[];
  events: number;
  digest: string;
}

export async function startRecount(
  transport: Transport,
  boardPath: string,
  { asOf, without, signal }: RecountOptions,
): Promise<Started> {
  const body = { asOf: timeValue('asOf', asOf), without: without?.map((voter) => idText('without', voter)) };
  return startJob(transport, { method: 'POST', path: `${boardPath}/recounts`, body, signal });
}
