import type { Stage } from '../support/stage.ts';

const KEY = 'board VARBINARY(64) NOT NULL, item VARBINARY(255) NOT NULL';

/** The two tables of the usual design, with no index that a like or a page does not need. */
export async function createLikeTables(stage: Stage): Promise<void> {
  await stage.query(`CREATE TABLE IF NOT EXISTS votes (${KEY}, voter VARBINARY(255) NOT NULL, value TINYINT NOT NULL,
    at BIGINT NOT NULL, PRIMARY KEY (board, voter, item))`);
  await stage.query(
    `CREATE TABLE IF NOT EXISTS totals (${KEY}, up INT NOT NULL, down INT NOT NULL, PRIMARY KEY (board, item))`,
  );
}

/** Gives the tables the likes that a Plaudit holds. */
export async function copyLikes(stage: Stage, prefix: string): Promise<void> {
  await createLikeTables(stage);
  await stage.query(`INSERT INTO votes SELECT board, item, voter, value, at FROM ${prefix}_events
    WHERE type = 'vote.cast' ORDER BY board, voter, item`);
  await stage.query('INSERT INTO totals SELECT board, item, COUNT(*), 0 FROM votes GROUP BY board, item');
  await stage.query('ANALYZE TABLE votes, totals');
}
