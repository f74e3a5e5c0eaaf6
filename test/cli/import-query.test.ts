import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { SqlStore } from '../../src/stores/sql/store.ts';
import { type ReadOptions, readQuery } from '../../src/transfer/index.ts';
import { runCli } from '../support/cli.ts';
import { DATABASES, type Database, installation, startPlaudit } from '../support/plaudit.ts';
import { startProxy } from '../support/proxy.ts';
import { flagsOf } from '../transfer/read.ts';

const AT = Date.parse('2024-03-25T14:15:16.500Z');
const DIGITS = `(${[...'0123456789'].map((digit) => `SELECT ${digit} AS n`).join(' UNION ALL ')})`;
/** 10 to the power of so many rows. */
const manyRows = (digits: number) =>
  `SELECT 'u' AS voter, 'p' AS item FROM ${Array.from({ length: digits }, (_, n) => `${DIGITS} d${n}`).join(', ')}`;

/** A table of the host's, under a name of its own. */
async function hostTable(database: Database, columns: string, rows: string) {
  const sql = await SqlStore.open(inject(`${database}Url`));
  const name = `host_${randomBytes(5).toString('hex')}`;
  await sql.query(`CREATE TABLE ${name} (${columns})`);
  onTestFinished(async () => {
    await sql.query(`DROP TABLE ${name}`);
    await sql.close();
  });
  await sql.query(`INSERT INTO ${name} VALUES ${rows}`);
  return { name, sql };
}

const chunksOf = (database: Database, query: string, options = {}, stop = new AbortController().signal) =>
  readQuery(inject(`${database}Url`), query, { mode: 'updown', ...options }, stop);

async function read(database: Database, query: string, options: Partial<ReadOptions> = {}) {
  const found = [];
  for await (const rows of chunksOf(database, query, options))
    found.push(...rows.map((row) => row.vote ?? row.registration ?? row.problem));
  return found;
}

describe.each(DATABASES)('a query on %s', (database) => {
  const [instant, local, written] =
    database === 'mysql'
      ? ['TIMESTAMP(3) NULL', 'DATETIME(3)', `FROM_UNIXTIME(${AT / 1000})`]
      : ['timestamptz', 'timestamp', "'2024-03-25 19:45:16.5+05:30'"];

  test('keeps every digit, character and instant, and asks for the zone of a time that has none', async () => {
    const { name } = await hostTable(
      database,
      `user_id VARCHAR(20), post_id BIGINT, instant ${instant}, wall ${local}`,
      `('=é ', 9223372036854775807, ${written}, '2024-03-25 15:15:16.5'), (NULL, 1, NULL, NULL)`,
    );
    const expected = [
      { voter: '=é ', item: '9223372036854775807', value: 1, at: AT },
      expect.stringMatching(/voter is NULL/),
    ];
    expect(await read(database, `SELECT user_id, post_id, instant AS at FROM ${name};`)).toEqual(expected);
    const query = `SELECT user_id, post_id, wall AS at FROM ${name}`;
    await expect(read(database, query)).rejects.toThrow(/--zone/);
    expect(await read(database, query, { zone: 'Europe/Berlin' })).toEqual(expected);
    expect(await read(database, `${query} WHERE 1 = 0`)).toEqual([]);
  });

  test('cannot change anything', async () => {
    const { name, sql } = await hostTable(database, 'voter INT, item INT', '(1, 2)');
    for (const query of [
      `DELETE FROM ${name} RETURNING voter, item`,
      `TRUNCATE TABLE ${name}`,
      `SELECT * FROM ${name}; COMMIT; DELETE FROM ${name}`,
    ]) {
      await expect(read(database, query)).rejects.toThrow(/The query failed/);
    }
    expect(await sql.query(`SELECT * FROM ${name}`)).toHaveLength(1);
  });

  test('is read to its end, and one of a thousand million rows only until it is stopped', async () => {
    expect(await read(database, manyRows(4))).toHaveLength(10_000);
    const stop = new AbortController();
    const reading = async () => {
      for await (const _ of chunksOf(database, manyRows(9), {}, stop.signal)) stop.abort();
    };
    await expect(reading()).rejects.toThrow(/The query failed/);
  });

  test('never takes a lost connection for the end of the rows', async () => {
    const proxy = await startProxy(inject(`${database}Url`));
    onTestFinished(() => proxy.stop());
    const reading = async () => {
      for await (const _ of readQuery(proxy.url, manyRows(9), { mode: 'like' }, new AbortController().signal))
        proxy.cut();
    };
    await expect(reading()).rejects.toThrow(/The query failed/);
  });

  test('is imported by the command, which never shows the password', async () => {
    const plaudit = await startPlaudit(installation(database));
    const { name } = await hostTable(
      database,
      'user_id INT, post_id INT, gone VARCHAR(9)',
      "(1, 7, NULL), (2, 7, 'removed')",
    );
    const url = new URL(inject(`${database}Url`));
    if (database !== 'mysql') url.password ||= 'not-to-be-shown';
    const args = ['import', '--from', url.href, '--query', `SELECT * FROM ${name}`, '--board', 'b', '--mode', 'like'];
    const [asked, told] = await Promise.all([
      runCli(args, plaudit.env),
      runCli([...args, '--where', 'gone='], plaudit.env),
    ]);
    expect(asked).toMatchObject({ code: 1, stderr: expect.stringMatching(/plaudit import --from .* --where gone=/) });
    expect(asked.stderr).not.toContain(url.password || 'not-to-be-shown');
    expect(told).toMatchObject({ code: 0 });
    expect(await plaudit.board('b').item('7')).toMatchObject({ up: 1 });
  });
});

describe("the manual's queries", () => {
  const T = "'2024-03-25 14:15:16.5'";
  const [DATED, ZONED] = [`created_at timestamp DEFAULT ${T}`, "timestamptz DEFAULT '2024-03-25 14:15:16.5Z'"];
  const vote = (value: number) => ({ voter: '1', item: '7', value, at: AT });
  const item = { item: '7', owner: '1', scope: '3', createdAt: AT };
  // For each table: the columns that matter, one row that counts and any that must not, and the result.
  const TABLES = {
    votes: [
      `voter_id int, voter_type text, votable_id int, votable_type text, vote_flag bool, vote_scope text, updated_at timestamp DEFAULT ${T}`,
      "(1, 'User', 7, 'Post', false, NULL), (2, 'User', 7, 'Comment', true, NULL), (3, 'User', 7, 'Post', true, 'rank')",
      vote(-1),
    ],
    likes: [
      `user_id int, likeable_id int, likeable_type text, ${DATED}`,
      "(1, 7, 'App\\Models\\Post'), (2, 7, 'App\\Models\\Tag')",
      vote(1),
    ],
    post_actions: [
      `user_id int, post_id int, post_action_type_id int, deleted_at timestamp, ${DATED}`,
      `(1, 7, 2, NULL), (2, 7, 3, NULL), (3, 7, 2, ${T})`,
      vote(1),
    ],
    posts: [
      `id int, user_id int, topic_id int, deleted_at timestamp, ${DATED}`,
      `(7, 1, 3, NULL), (8, 1, 3, ${T})`,
      item,
    ],
    post_like: [`person_id int, post_id int, score smallint, published ${ZONED}`, '(1, 7, -1)', vote(-1)],
    post: [
      `id int, creator_id int, community_id int, deleted bool, removed bool, published ${ZONED}`,
      '(7, 1, 3, false, false), (8, 1, 3, false, true)',
      item,
    ],
  };
  const commands = readFileSync('docs/import-export.md', 'utf8').matchAll(
    /^plaudit import --from "\$DB" (.*) --query "([^"]*)"(.*)/gm,
  );
  const byTable = new Map(
    [...commands].map(([, before, query, after]) => [/FROM (\w+)/.exec(query)[1], [before + after, query]]),
  );

  test.each(Object.entries(TABLES))('read %s with no question', async (table, [columns, rows, expected]) => {
    const { name } = await hostTable('postgres', columns, rows);
    const [flags, query] = byTable.get(table);
    const words = flags.split(' ').map((word) => word.replace(/^'|'$/g, ''));
    expect(await read('postgres', query.replace(`FROM ${table}`, `FROM ${name}`), flagsOf(words))).toEqual([expected]);
  });
});
