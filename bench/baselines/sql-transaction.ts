import type { Pool, ResultSetHeader } from 'mysql2/promise';
import type { Stage } from '../support/stage.ts';
import { type System, sqlTally } from '../support/system.ts';
import { LIKE, liked, likeSchema, listen, openPool, processesOf } from './shared.ts';
import { createLikeTables } from './sql-tables.ts';

const ADD_VOTE = 'INSERT IGNORE INTO votes VALUES (?, ?, ?, 1, ?)';
const ADD_TO_TOTAL = 'INSERT INTO totals VALUES (?, ?, 1, 0) ON DUPLICATE KEY UPDATE up = up + 1';

/** The total comes last, so that its row is locked for the shortest time. */
async function like(pool: Pool, board: string, item: string, voter: string): Promise<boolean> {
  const connection = await pool.getConnection();
  try {
    await connection.beginTransaction();
    const [{ affectedRows }] = await connection.execute<ResultSetHeader>(ADD_VOTE, [board, item, voter, Date.now()]);
    if (affectedRows > 0) await connection.execute(ADD_TO_TOTAL, [board, item]);
    await connection.commit();
    return affectedRows > 0;
  } catch (error) {
    await connection.rollback();
    throw error;
  } finally {
    connection.release();
  }
}

const start = processesOf(import.meta.url, {
  api() {
    const pool = openPool();
    return listen((app) =>
      app.put(LIKE, { schema: likeSchema }, async ({ params: { board, item, voter } }) =>
        liked(await like(pool, board, item, voter)),
      ),
    );
  },
});

export async function startSqlTransaction(stage: Stage): Promise<System> {
  await createLikeTables(stage);
  const { pid, url } = await start(stage, 'api', { DATABASE_URL: stage.database.url });
  return {
    name: 'One MariaDB transaction per like',
    durability: 'Acknowledged after a synced SQL commit of the vote row and the total.',
    url,
    pids: { API: [pid], SQL: [stage.database.pid] },
    tallies: async () => ({
      'the votes table': await sqlTally(stage, 'SELECT item, COUNT(*) AS likes FROM votes GROUP BY item'),
      'the totals table': await sqlTally(stage, 'SELECT item, up AS likes FROM totals'),
    }),
  };
}
