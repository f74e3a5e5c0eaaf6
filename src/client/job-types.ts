import type { CallOptions, PageOptions } from './types.ts';

export interface Started {
  /** Pass it to `plaudit.jobs.get` or `plaudit.jobs.wait`. */
  job: string;
}

export type JobState = 'running' | 'done' | 'failed';

export interface Job {
  id: string;
  kind: string;
  /** `done` means archived, and visible in every read. */
  state: JobState;
  progress: { phase: string; done: number; total: number | null };
  result?: unknown;
  error?: string;
  startedAt: string;
  finishedAt?: string;
}

export interface JobListOptions extends PageOptions {
  state?: JobState;
}

export interface JobWaitOptions extends CallOptions {
  onProgress?(job: Job): void;
}

export interface EraseOptions extends CallOptions {
  /** `remove` takes the votes back. `keep` leaves the counts, under a random id for each item. */
  votes: 'remove' | 'keep';
}

export interface VerifyOptions extends CallOptions {
  repair?: boolean;
  only?: string[];
}

export interface RebuildOptions extends CallOptions {
  shards?: number;
  fresh?: boolean;
}

export interface VoterSummary {
  voter: string;
  /** On every board. */
  banned: boolean;
  boards: Record<string, { votes: number; banned: boolean; credits: number }>;
}

export interface ExportedRecord {
  record: 'voter' | 'vote' | 'event';
  [field: string]: unknown;
}

export interface Ban {
  voter: string;
  at: string;
  everywhere?: true;
}
