import { defineProjection } from 'plaudit';

/** How many votes were cast on each board on each day (UTC). */
export default defineProjection({
  name: 'votes-per-day',
  store: 'sql',
  tables: {
    days: { columns: { board: 'id', day: 'id', votes: 'integer' }, primaryKey: ['board', 'day'] },
  },
  async apply(events, sql) {
    // Fold the batch in memory first, so that a thousand votes are one row.
    const days = new Map<string, { board: string; day: string; votes: number }>();
    for (const event of events) {
      if (event.type !== 'vote.cast' || event.value === 0 || event.value === event.previous) continue;
      const day = new Date(event.at).toISOString().slice(0, 10);
      const key = `${event.board} ${day}`;
      days.set(key, { board: event.board, day, votes: (days.get(key)?.votes ?? 0) + 1 });
    }
    await sql.upsert('days', [...days.values()], { votes: 'add' });
  },
});
