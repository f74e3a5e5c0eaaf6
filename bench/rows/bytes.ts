import { nth } from '../../src/domain/collections.ts';
import { quiet, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { info } from '../support/redis-stats.ts';
import { figure } from '../support/report.ts';
import type { Row, Stage } from '../support/stage.ts';
import { audit } from '../support/system.ts';

const LIKES = 200_000;

/** Each table's pages and those of its indexes, as InnoDB has allocated them. */
async function tableBytes(stage: Stage, { prefix }: Plaudit): Promise<Map<string, number>> {
  const tables = `FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE' AND table_name LIKE ?`;
  const own = [`${prefix}\\_%`];
  for (const { name } of await stage.query<{ name: string }>(`SELECT table_name AS name ${tables}`, own))
    await stage.query(`ANALYZE TABLE ${name}`);
  const rows = await stage.query<{ name: string; bytes: number }>(
    `SELECT table_name AS name, data_length + index_length AS bytes ${tables}`,
    own,
  );
  return new Map(rows.map(({ name, bytes }) => [name.slice(prefix.length + 1), Number(bytes)]));
}

async function bytesPerLike(stage: Stage, plaudit: Plaudit): Promise<{ sql: number; aof: number }> {
  const redis = nth(plaudit.redisNodes, 0);
  await redis.call('CONFIG', 'SET', 'auto-aof-rewrite-percentage', 0);
  const aofBytes = async (): Promise<number> => Number((await info(redis, 'persistence')).aof_current_size);
  const [aofBefore, tablesBefore] = [await aofBytes(), await tableBytes(stage, plaudit)];
  const { load } = sideOf(plaudit);
  const { done } = await load.send(
    { kind: 'single' },
    { connections: stage.connections, requests: stage.sized(LIKES) },
  );
  await plaudit.drained();
  const aof = ((await aofBytes()) - aofBefore) / done;
  await audit(plaudit, load.audience.board, load.likes);
  await quiet(stage);
  let sql = 0;
  for (const [table, bytes] of await tableBytes(stage, plaudit)) {
    const grown = (bytes - (tablesBefore.get(table) ?? 0)) / done;
    sql += grown;
    if (grown >= 1)
      stage.report.add('SQL bytes for each like', { Side: plaudit.name, Table: table, Bytes: figure(grown) });
  }
  return { sql, aof };
}

/** What single likes at full rate leave behind, in all projections, with AOF rewrites held off. */
export const bytes: Row = async (stage) => {
  const now = await bytesPerLike(stage, await Plaudit.start(stage));
  const before = await bytesPerLike(stage, await Plaudit.release1(stage));
  stage.report.share('SQL bytes for each like', now.sql, before.sql, 3 / 4);
  stage.report.share('AOF bytes for each like', now.aof, before.aof, 2 / 3);
};
