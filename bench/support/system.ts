import type { Stage } from './stage.ts';

export const ROLES = ['API', 'Workers', 'Redis', 'SQL'] as const;
export type Role = (typeof ROLES)[number];

/** Likes for each item. */
export type Tally = Map<string, number>;

/** Anything that answers Plaudit's routes: Plaudit, or a baseline. */
export interface System {
  name: string;
  url: string;
  /** Where a like is when it is acknowledged, and when the clock stops. */
  durability?: string;
  pids: Partial<Record<Role, number[]>>;
  /** Resolves when nothing acknowledged is left to process. */
  drained?(): Promise<void>;
  /** Every record that it keeps of a board's likes, by the record's name. */
  tallies?(board: string, items: number): Promise<Record<string, Tally>>;
}

/** Throws unless each of the system's records has exactly the acknowledged likes, item by item. */
export async function audit(system: System, board: string, acknowledged: readonly number[]): Promise<void> {
  const expected = new Map(acknowledged.map((count, index) => [`i${index + 1}`, count]));
  for (const [record, tally] of Object.entries((await system.tallies?.(board, acknowledged.length)) ?? {})) {
    for (const item of new Set([...expected.keys(), ...tally.keys()])) {
      const [found, wanted] = [tally.get(item) ?? 0, expected.get(item) ?? 0];
      if (found !== wanted)
        throw new Error(`${system.name}: ${record} has ${found} likes for ${item}, but ${wanted} were acknowledged.`);
    }
  }
}

/** `statement` selects `item` and `likes`. */
export async function sqlTally(stage: Stage, statement: string, values: unknown[] = []): Promise<Tally> {
  const rows = await stage.query<{ item: Buffer; likes: number }>(statement, values);
  return new Map(rows.map(({ item, likes }) => [String(item), likes]));
}

/** From the reply to `ZRANGE … WITHSCORES`. */
export function zsetTally(reply: string[]): Tally {
  return new Map(
    reply.flatMap((item, index): [string, number][] => (index % 2 ? [] : [[item, Number(reply[index + 1])]])),
  );
}
