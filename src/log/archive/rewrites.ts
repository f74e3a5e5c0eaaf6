import type { PlauditEvent } from '../../domain/events.ts';
import type { Position } from '../../domain/positions.ts';
import type { Sql } from '../../stores/sql/store.ts';
import type { Stores } from '../../stores/stores.ts';
import { noteActions } from './actions.ts';
import { EVENT_TABLE, toRow } from './event-rows.ts';

// The tables beside the log that let its past be changed.

const OWNERS = { columns: { part: 'integer', seq: 'integer', owner: 'id' }, primaryKey: ['part', 'seq'] } as const;
const REWRITES = { columns: { part: 'integer', seq: 'integer' }, primaryKey: ['part'] } as const;

/** Leads from an owner to the events that name them. An index on the log itself would cost every vote. */
export function ownersTable(logTable: string): string {
  return `${logTable}_owners`;
}

/** The one way into the archive. */
export async function insertEvents(
  sql: Pick<Sql, 'insert'>,
  logTable: string,
  events: readonly PlauditEvent[],
): Promise<void> {
  await sql.insert({ ...EVENT_TABLE, name: logTable }, events.map(toRow));
  const owned = [];
  for (const event of events)
    if ('owner' in event && event.owner) owned.push([event.partition, event.seq, event.owner]);
  await sql.insert({ ...OWNERS, name: ownersTable(logTable) }, owned);
  await noteActions(sql, logTable, events);
}

/** `marks` are archived events that were appended after Redis had been cleaned. */
export function markRewritten({ sql, prefix }: Stores, marks: readonly Position[]): Promise<void> {
  const rows = marks.map(({ partition, seq }) => [partition, seq]);
  return sql.insert({ ...REWRITES, name: `${prefix}_rewrites` }, rows, { seq: 'max' });
}

/** Whatever in Redis has come some way in the partition, but not this far, may hold what has since left the log. */
export async function rewrittenThrough({ sql, prefix }: Stores, partition: number): Promise<number> {
  const [mark] = await sql.query<{ seq: number }>(`SELECT seq FROM ${prefix}_rewrites WHERE part = ?`, [partition]);
  return mark?.seq ?? 0;
}
