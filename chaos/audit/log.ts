import { z } from 'zod';
import { withDatabase } from '../database.ts';
import type { Write } from '../ledger.ts';

const number = z.coerce.number();
const extra = z.object({ key: z.string(), owner: z.string(), createdAt: z.number() }).partial();
const row = z.object({
  part: number,
  seq: number,
  type: z.string(),
  board: z.string().nullable(),
  item: z.string().nullable(),
  voter: z.string().nullable(),
  previous: number,
  value: number,
  extra: z
    .string()
    .nullable()
    .transform((text) => extra.parse(JSON.parse(text ?? '{}'))),
});

export type LogRow = z.output<typeof row>;

export function readLog(url: string, prefix: string): Promise<LogRow[]> {
  return withDatabase(url, async ({ query }) =>
    z.array(row).parse(await query(`SELECT * FROM ${prefix}_events ORDER BY part, seq`)),
  );
}

export const isBallot = ({ type }: LogRow): boolean => type === 'vote.cast' || type === 'tally.added';

const pairOf = ({ board, item, voter }: LogRow | Write): string => `${board}/${item}/${voter}`;

/** Every partition counts from 1 without a gap, and each vote starts from where the voter's last one ended. */
export function logFaults(log: readonly LogRow[]): string[] {
  const faults: string[] = [];
  const heads = new Map<number, number>();
  const values = new Map<string, number>();
  for (const event of log) {
    const place = `Event ${event.seq} of partition ${event.part}`;
    const head = heads.get(event.part) ?? 0;
    if (event.seq !== head + 1) faults.push(`${place} follows ${head}`);
    heads.set(event.part, event.seq);
    if (!isBallot(event)) continue;
    const value = values.get(pairOf(event)) ?? 0;
    if (event.previous !== value) faults.push(`${place} starts from ${event.previous}, not from ${value}`);
    values.set(pairOf(event), event.value);
  }
  return faults;
}

/**
 * Lines each voter's acknowledged writes on an item up with the log's. What only the clients have is lost. Every
 * write was retried until it was acknowledged, so what only the log has was taken twice.
 */
export function compareWrites(
  acknowledged: readonly Write[],
  log: readonly LogRow[],
): { lost: number; duplicated: number } {
  const pairs = new Map<string, { told: string[]; logged: string[] }>();
  const sides = (pair: string) => {
    const found = pairs.get(pair) ?? { told: [], logged: [] };
    pairs.set(pair, found);
    return found;
  };
  for (const write of acknowledged) sides(pairOf(write)).told.push(`${write.amount} ${write.key}`);
  for (const event of log) {
    if (!isBallot(event) && event.type !== 'key.recorded') continue;
    const amount = event.type === 'tally.added' ? event.value - event.previous : event.value;
    sides(pairOf(event)).logged.push(`${amount} ${event.extra.key}`);
  }
  const totals = { lost: 0, duplicated: 0 };
  for (const { told, logged } of pairs.values()) {
    const common = longestCommonSubsequence(told, logged);
    totals.lost += told.length - common;
    totals.duplicated += logged.length - common;
  }
  return totals;
}

function longestCommonSubsequence(first: readonly string[], second: readonly string[]): number {
  let lengths = new Array<number>(second.length + 1).fill(0);
  for (const entry of first) {
    const next = [0];
    for (const [index, other] of second.entries()) {
      next.push(entry === other ? (lengths[index] ?? 0) + 1 : Math.max(lengths[index + 1] ?? 0, next[index] ?? 0));
    }
    lengths = next;
  }
  return lengths.at(-1) ?? 0;
}
