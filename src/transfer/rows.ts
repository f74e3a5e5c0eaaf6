import type { Reading } from './question.ts';

export interface FileVote {
  item: string;
  /** Empty with `--voter-per-row`, where the import makes one up. */
  voter: string;
  /** On every board but a tally. */
  value?: number;
  /** On tally boards. */
  count?: number;
  /** On boards of reactions. */
  kind?: string;
  /** Unix milliseconds. */
  at?: number;
}

export interface FileItem {
  item: string;
  owner?: string;
  scope?: string;
  createdAt?: number;
  locked?: true;
  boost?: number;
  /** JSON text. */
  meta?: string;
}

export interface Rejection {
  line: number;
  problem: string;
}

/** One row of the input, with the line on which it starts. */
export type Row = { line: number; vote: FileVote } | { line: number; registration: FileItem } | Rejection;

/** Why a cell rejects its row. Returned, not thrown: a file may hold millions, and stack traces are slow. */
export class BadCell {
  constructor(readonly reason: string) {}
}

/** A cell with several readings, which only a flag can choose between. It stops the whole file. */
export class AmbiguousCell extends BadCell {
  constructor(
    reason: string,
    readonly readings: Reading[],
  ) {
    super(reason);
  }
}

/** No row is held in memory beyond this size, so a quote or a bracket that never closes cannot exhaust it. */
export const MAX_ROW_CHARACTERS = 1_048_576;

/** How far down a file its header is looked for. */
export const MAX_TITLE_LINES = 50;

/** How many rows are looked at, for the columns and the day order, before the first is handed on. */
export const SAMPLE_ROWS = 1000;

const MAX_SHOWN_CHARACTERS = 60;

/** A file's text as it appears in a message: short, and unable to steer a terminal. */
export function shown(text: string): string {
  const short = text.length > MAX_SHOWN_CHARACTERS ? `${text.slice(0, MAX_SHOWN_CHARACTERS)}…` : text;
  return JSON.stringify(short).replace(/[\p{Cc}\p{Cf}]/gu, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++;
  return count;
}
