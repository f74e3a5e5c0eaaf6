import { createPool, type RowDataPacket } from 'mysql2/promise';
import type { Stage } from '../support/stage.ts';

const PAGE_ROWS = 4000;
/** So that MariaDB reads one page while Node parses another. */
const CONNECTIONS = 2;

/** Reads every column of every log row by key, and does nothing with them. Returns the seconds taken. */
export async function scanLog(stage: Stage, prefix: string, likes: number): Promise<number> {
  const pool = createPool({ uri: stage.database.url, connectionLimit: CONNECTIONS, trace: false });
  // As text, because a Buffer for each id would cost more than the rest of the scan.
  const ids = ['type', 'board', 'item', 'voter', 'extra'].map((name) => `CONVERT(${name} USING utf8mb4) AS ${name}`);
  const page = `SELECT seq, epoch, format_version, recorded_at, previous, value, at, previous_at, ${ids.join(', ')}
    FROM ${prefix}_events WHERE part = ? AND seq > ? ORDER BY seq LIMIT ${PAGE_ROWS}`;
  const partitions = await stage.query<{ part: number }>(`SELECT DISTINCT part FROM ${prefix}_checkpoints`);
  let seen = 0;
  const scan = async ({ part }: { part: number }): Promise<void> => {
    for (let after: number | undefined = 0; after !== undefined; ) {
      const [rows]: [RowDataPacket[], unknown] = await pool.execute<RowDataPacket[]>(page, [part, after]);
      for (const row of rows) seen += row.value ?? 0;
      after = rows[PAGE_ROWS - 1]?.seq;
    }
  };
  try {
    const started = performance.now();
    await Promise.all(partitions.map(scan));
    if (seen !== likes) throw new Error(`The scan saw ${seen} of ${likes} likes.`);
    return (performance.now() - started) / 1000;
  } finally {
    await pool.end();
  }
}
