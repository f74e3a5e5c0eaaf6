/** The `updown` board and the `tally` board. */
export const BOARDS = { votes: 'updown', ballots: 'tally' } as const;
export type Board = keyof typeof BOARDS;

export interface Write {
  board: Board;
  item: string;
  voter: string;
  /** A vote's value, or a ballot's count. */
  amount: number;
  key?: string;
}

/** What the clients were told. The auditor holds the system to it. */
export class Ledger {
  /** In each voter's own order. */
  readonly acknowledged: Write[] = [];
  /** The keys of writes that were answered 200 to `wait=archived`. */
  readonly archivedKeys = new Set<string>();
  /** Answers that no fault excuses, and requests that hung. */
  readonly complaints: string[] = [];
  lastPosition = '';
  retries = 0;
  /** Of the requests that need only Redis: rankings, and writes that do not ask to wait. */
  longestRequestMs = 0;
}
