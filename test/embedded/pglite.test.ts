import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Embedded, startEmbedded } from '../../src/stores/embedded/index.ts';
import { tempDir } from '../support/servers/index.ts';
import { until } from '../support/until.ts';
import { connect, query } from './support.ts';

const dataDir = tempDir('pglite');
const said: string[] = [];
let stores: Embedded;
let url: string;

beforeAll(async () => {
  stores = await startEmbedded({ dataDir, redis: false, sql: true, say: (message) => said.push(message) });
  url = stores.databaseUrl;
});

afterAll(async () => {
  await stores?.stop();
  expect(said, 'restarts').toEqual([]);
});

test('a wrong password is refused', async () => {
  await expect(connect(url.replace(/:\w+@/, ':wrong@'))).rejects.toMatchObject({ code: '28P01' });
});

test('forty connections that query, fail, commit, roll back and vanish never see each other', async () => {
  await query(url, 'CREATE TABLE pairs (client int, round int, half int)');
  const pools = [0, 1, 2, 3].map(() => new pg.Pool({ connectionString: url, max: 10 }));
  const committed: string[] = [];

  async function play(pool: pg.Pool, id: number, round: number) {
    // Each client's statement has its own text, so a Bind that met another's Parse would show.
    const echo = await pool.query(`SELECT ${id} AS id, $1::int AS round`, [round]);
    expect(echo.rows).toEqual([{ id, round }]);

    const client = await pool.connect();
    client.once('error', () => {});
    await client.query('BEGIN');
    await client.query('INSERT INTO pairs VALUES ($1, $2, 1)', [id, round]);
    const halves = await client.query('SELECT client FROM pairs GROUP BY client, round HAVING count(*) = 1');
    expect(halves.rows).toEqual([{ client: id }]);
    const fate = ['commit', 'fail', 'commit', 'vanish', 'fail and vanish'][(id + round) % 5];
    if (fate.includes('fail'))
      await expect(client.query('SELECT 1 / $1', [0])).rejects.toMatchObject({ code: '22012' });
    if (fate.includes('vanish')) client.connection.stream.destroy();
    if (fate === 'fail') await client.query('ROLLBACK');
    if (fate === 'commit') {
      await client.query('INSERT INTO pairs VALUES ($1, $2, 2)', [id, round]);
      await client.query('COMMIT');
      committed.push(`${id}/${round}/1`, `${id}/${round}/2`);
    }
    client.release(fate.includes('vanish'));
  }

  await Promise.all(
    Array.from({ length: 40 }, async (_, id) => {
      for (let round = 0; round < 15; round++) await play(pools[id % pools.length], id, round);
    }),
  ).finally(() => Promise.all(pools.map((pool) => pool.end())));
  const rows = await query(url, "SELECT concat_ws('/', client, round, half) AS row FROM pairs");
  expect(rows.map(({ row }) => row).sort()).toEqual(committed.sort());
});

test('a statement that ran but was never synced is rolled back when its client vanishes', async () => {
  await query(url, 'CREATE TABLE unsynced (n int)');
  const { connection } = await connect(url);
  connection.removeAllListeners('commandComplete').removeAllListeners('parseComplete');
  connection.parse({ text: 'INSERT INTO unsynced VALUES (1)' });
  connection.bind({});
  connection.execute({});
  connection.flush();
  await once(connection, 'commandComplete');
  connection.stream.destroy();
  expect(await query(url, 'TABLE unsynced')).toEqual([]);
});

test('a client that stalls in a transaction is cut off, and the others go on', async () => {
  await query(url, 'CREATE TABLE stalled (n int)');
  const client = await connect(url);
  const cutOff = once(client, 'error');
  await client.query('BEGIN; INSERT INTO stalled VALUES (1)');
  expect(await query(url, 'TABLE stalled')).toEqual([]);
  expect(await cutOff).toMatchObject([{ code: '25P03' }]);
});

test('the WAL is recycled', async () => {
  // Each round moves on by eight segments of 16 MB without the cost of filling them.
  const segmentsPerRound = 8;
  const rounds = 4;
  await query(url, 'CREATE TABLE wal (n int)');
  for (let round = 0; round < rounds; round++) {
    for (let i = 0; i < segmentsPerRound; i++) await query(url, 'INSERT INTO wal VALUES (1); SELECT pg_switch_wal()');
    const behind = 'SELECT pg_current_wal_insert_lsn() - redo_lsn AS bytes FROM pg_control_checkpoint()';
    await until(async () => Number((await query(url, behind))[0].bytes) <= 64 * 2 ** 20, { what: 'a checkpoint' });
  }
  const segments = readdirSync(join(dataDir, 'postgres', 'pg_wal')).filter((name) => /^[0-9A-F]{24}$/.test(name));
  expect(segments.length).toBeLessThanOrEqual(2 * segmentsPerRound);
});

test('tables are vacuumed and analysed', async () => {
  await query(url, 'CREATE TABLE churn AS SELECT generate_series(1, 10000) AS n');
  await query(url, 'UPDATE churn SET n = -n');
  const done = "SELECT FROM pg_stat_user_tables WHERE relname = 'churn' AND vacuum_count > 0 AND analyze_count > 0";
  await until(async () => (await query(url, done)).length > 0, { what: 'a vacuum' });
  expect(await query(url, "SELECT reltuples FROM pg_class WHERE relname = 'churn'")).toEqual([{ reltuples: 10_000 }]);
});
