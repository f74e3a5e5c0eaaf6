import type { z } from 'zod';
import type { Service } from '../../app/index.ts';
import type { Sql } from '../../stores/sql/store.ts';

/** Goes before a claim that many jobs may hold at once, though not beside one that holds it plainly. */
export const SHARED = 'shared:';

export interface JobProgress {
  phase: string;
  done: number;
  /** Null while it is not known. */
  total: number | null;
}

/** A job, as its kind sees it. The process may die anywhere, and another then starts from the last place saved. */
export interface Job<Params = unknown, Place = unknown> {
  readonly id: string;
  readonly service: Service;
  readonly params: Params;
  /** What was saved last. Undefined at the first start. */
  readonly place: Place | undefined;
  /** Aborts when the process stops, or another has taken the job over. */
  readonly stop: AbortSignal;
  report(phase: string, done?: number, total?: number | null): void;
  /** Ends a step. Throws if the job is no longer this process's. */
  save(place: Place): Promise<void>;
  /** A step in SQL, which commits together with the place that it returns, or not at all. */
  transaction(work: (sql: Sql) => Promise<Place>): Promise<void>;
  /** Goes between steps. The job is paused here while there are votes to make way for. */
  rest(): Promise<void>;
}

export interface JobKind<Params = unknown, Place = unknown, Result = unknown> {
  name: string;
  /** Who may start it, and see it. */
  caller: 'key' | 'admin';
  params: z.ZodType<Params>;
  place: z.ZodType<Place>;
  /** Throws a Refusal for a request that is wrong, before anything is stored. */
  check?(service: Service, params: Params): Promise<void>;
  /** Jobs that share one of these run one after the other, in the order of their starts. The first names its subject. */
  claims(params: Params): string[];
  /** False where a process lacks the code for it. */
  runsOn?(service: Service, params: Params): boolean;
  /** After an Outage it is called again. Any other error fails the job. The result is kept, as JSON. */
  run(job: Job<Params, Place>): Promise<Result>;
}

export function defineJob<Params, Place, Result>(kind: JobKind<Params, Place, Result>): JobKind<Params, Place, Result> {
  return kind;
}
