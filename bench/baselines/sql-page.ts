import type { RowDataPacket } from 'mysql2/promise';
import { z } from 'zod';
import type { Stage } from '../support/stage.ts';
import type { System } from '../support/system.ts';
import { id, listen, openPool, processesOf } from './shared.ts';

const schema = { params: z.object({ board: id }), querystring: z.object({ id: z.array(id).max(100), voter: id }) };

/** One round trip, and only look-ups by primary key. */
function pageQuery(ids: string[]): string {
  return `SELECT CONVERT(t.item USING utf8mb4) AS item, up, down, v.value AS vote FROM totals t
    LEFT JOIN votes v ON v.board = t.board AND v.voter = ? AND v.item = t.item
    WHERE t.board = ? AND t.item IN (${ids.map(() => '?').join(', ')})`;
}

const start = processesOf(import.meta.url, {
  api() {
    const pool = openPool();
    return listen((app) =>
      app.get('/v1/boards/:board/items', { schema }, async ({ params: { board }, query: { id: ids, voter } }) => {
        const [rows] = await pool.execute<RowDataPacket[]>(pageQuery(ids), [voter, board, ...ids]);
        const found = new Map(rows.map((row) => [row.item, row]));
        const items = ids.map((item) => {
          const row = found.get(item);
          const [up, down] = [row?.up ?? 0, row?.down ?? 0];
          return { item, up, down, score: up - down, vote: row?.vote ?? 0 };
        });
        return { items };
      }),
    );
  },
});

/** Reads the tables of sql-tables.ts. */
export async function startSqlPage(stage: Stage): Promise<System> {
  const { pid, url } = await start(stage, 'api', { DATABASE_URL: stage.database.url });
  return { name: 'The same page from indexed SQL tables', url, pids: { API: [pid], SQL: [stage.database.pid] } };
}
