import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { voterSource } from '../../projections/current-votes/source.ts';
import { defineProjection } from '../../src/index.ts';
import { rebuild } from '../../src/projector/replay/rebuild.ts';
import { runCli, spawnCli } from '../support/cli.ts';
import { keepVoting, likes } from '../support/load.ts';
import { HAS_CITUS, installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { CITUS_BIN, queryNode, rowsOnWorkers, startCitus } from '../support/servers/index.ts';
import { until } from '../support/until.ts';

const VOTE_EVERY_MS = 20;
const LARGE_TABLES = ['events', 'current_votes__votes_g1', 'notifications__likes_g1'];

function perVoter(distributeBy?: string) {
  return defineProjection({
    name: 'per-voter',
    store: 'sql',
    tables: { casts: { columns: { voter: 'id', casts: 'integer' }, primaryKey: ['voter'], distributeBy } },
    async apply(events, sql) {
      const casts = new Map<string, number>();
      for (const event of events)
        if (event.type === 'vote.cast') casts.set(event.voter, (casts.get(event.voter) ?? 0) + 1);
      await sql.upsert(
        'casts',
        [...casts].sort().map(([voter, count]) => ({ voter, casts: count })),
        { casts: 'add' },
      );
    },
  });
}

function spreadOf({ env }: Plaudit, table: string) {
  return rowsOnWorkers({ url: env.DATABASE_URL }, `${env.PLAUDIT_PREFIX}_${table}`);
}

test('a distribution column must be an id in the primary key', () => {
  expect(() => perVoter('casts')).toThrow('distributeBy must name a column of type id in the primary key');
});

test('without Citus, distribute says what is missing', async () => {
  const { env } = await startPlaudit(installation('postgres'));
  expect(await runCli(['distribute'], env)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('CREATE EXTENSION citus'),
  });
});

describe.skipIf(!HAS_CITUS)('on citus', () => {
  test('a new installation spreads its rows evenly, and verify finds a changed one among them under traffic', async () => {
    const plaudit = await startPlaudit(installation('citus', { PLAUDIT_PARTITIONS: '16' }));
    const board = await plaudit.createBoard({ mode: 'updown' });
    for (let from = 0; from < 5000; from += 1000) await board.batch(likes(1000, 2500, from));
    await plaudit.caughtUp();
    for (const table of LARGE_TABLES) {
      const counts = await spreadOf(plaudit, table);
      expect(counts.length).toBeGreaterThan(1);
      expect(counts[0], `${table}: ${counts}`).toBeGreaterThan((0.8 * 5000) / counts.length);
    }

    const { sql, prefix } = plaudit.service.stores;
    await sql.query(`UPDATE ${prefix}_current_votes__votes_g1 SET at = 1 WHERE voter = 'u4321'`);
    const stopVoting = keepVoting(board);
    const found = await plaudit.drift({ only: ['current-votes', 'notifications'] });
    await stopVoting();
    expect(found.map((difference) => JSON.stringify(difference))).toEqual([expect.stringContaining('u4321')]);
  });

  test('awkward text reaches the workers unchanged, in few rows and in many, and a NUL is blamed on the data', async () => {
    const plaudit = await startPlaudit(installation('citus', { PLAUDIT_PARTITIONS: '1' }), { worker: false });
    const { projections, stores } = plaudit.service;
    const board = await plaudit.createBoard({ mode: 'like' });
    const item = `it's \\' "NULL", {$1?}; é`;
    await board.batch(likes(200).map(({ voter }) => ({ item, voter })));
    plaudit.startWorker();
    await plaudit.caughtUp();
    await board.batch([{ item, voter: item }], 'archived');
    await plaudit.caughtUp();
    for (const table of LARGE_TABLES) {
      const counted = `SELECT COUNT(*) AS likes FROM ${stores.prefix}_${table} WHERE item = ?`;
      expect(await stores.sql.query(counted, [item])).toEqual([{ likes: 201 }]);
    }
    const extras = projections.generations.active('current-votes').table('extras');
    await expect(stores.sql.insert(extras, [['b', 'v', 'n', 0, 'a\0b']])).rejects.toMatchObject({ code: '22021' });
  });

  test("a user's table is distributed by the column that it names, and keeps its view when that changes", async () => {
    const env = installation('citus');
    for (const [index, distributeBy] of [undefined, 'voter', undefined].entries()) {
      const plaudit = await startPlaudit(env, { projections: [perVoter(distributeBy)] });
      const { projections, stores } = plaudit.service;
      if (index === 0) await (await plaudit.createBoard({ mode: 'like' })).batch(likes(100), 'visible');
      else await rebuild(projections, 'per-voter', { stop: new AbortController().signal });
      await plaudit.caughtUp();
      expect(await stores.sql.query(`SELECT SUM(casts) AS casts FROM ${stores.prefix}_per_voter__casts`)).toEqual([
        { casts: 100 },
      ]);
      const table = projections.generations.active('per-voter').tableName('casts');
      const columns = await stores.sql.query(
        'SELECT distribution_column AS name FROM citus_tables WHERE table_name = ?::regclass',
        [table],
      );
      expect(columns[0]?.name).toBe(distributeBy);
      await plaudit.stop();
    }
  });
});

describe.skipIf(!CITUS_BIN)('on citus nodes of its own', () => {
  async function ownCluster(options: Parameters<typeof startCitus>[0]) {
    const cluster = await startCitus({ shards: 6, ...options });
    onTestFinished(() => cluster.stop());
    return { cluster, env: installation('postgres', { DATABASE_URL: cluster.url }) };
  }

  test('an installation is converted while it runs, in spite of an interruption, and then grows by a worker', async () => {
    const { cluster, env } = await ownCluster({ workers: 0, fast: true });
    const plaudit = await startPlaudit(env, { projections: [perVoter('voter')] });
    const { sql, prefix } = plaudit.service.stores;
    const board = await plaudit.createBoard({ mode: 'updown' });
    await board.batch(likes(1000, 500), 'archived');
    await cluster.addWorker();
    await cluster.addWorker();
    expect(await sql.examine()).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining('plaudit distribute') }),
    );
    const accepted = likes(1000, 500);
    let voting = true;
    const load = (async () => {
      while (voting) {
        const more = likes(5, 500, accepted.length);
        await board.batch(more);
        accepted.push(...more);
        await sleep(VOTE_EVERY_MS);
      }
    })();
    onTestFinished(() => {
      voting = false;
    });

    // A reader keeps the last table from being emptied, so the command is killed after it has copied that one.
    const reader = new pg.Client(cluster.url);
    await reader.connect();
    await reader.query(`BEGIN; LOCK TABLE ${prefix}_per_voter__casts_g1 IN ACCESS SHARE MODE`);
    const first = spawnCli(['distribute'], env);
    const waiting = `SELECT 1 FROM pg_locks WHERE NOT granted AND mode = 'AccessExclusiveLock' AND relation = '${prefix}_per_voter__casts_g1'::regclass`;
    await until(async () => (await queryNode(cluster, waiting)).length > 0, { timeoutMs: 60_000 });
    first.child.kill('SIGKILL');
    expect((await first.ended).stdout).toContain(`Moved ${prefix}_events.`);
    await reader.end();
    const done = 'The tables are distributed.\n';
    expect(await runCli(['distribute'], env)).toMatchObject({
      code: 0,
      stdout: `Moved ${prefix}_per_voter__casts_g1.\n${done}`,
    });
    expect(await runCli(['distribute'], env)).toMatchObject({ code: 0, stdout: done });
    expect(await sql.query(`SELECT pg_relation_size('${prefix}_events') AS bytes`)).toEqual([{ bytes: 0 }]);

    await cluster.addWorker();
    await cluster.rebalance();
    voting = false;
    await load;
    await plaudit.caughtUp();
    for (const table of [...LARGE_TABLES.slice(1), 'per_voter__casts_g1']) {
      const counts = await spreadOf(plaudit, table);
      expect(counts.filter((count) => count > 0)).toHaveLength(3);
      expect(counts.reduce((sum, count) => sum + count)).toBe(accepted.length);
    }
    expect(await sql.query(`SELECT SUM(casts) AS casts FROM ${prefix}_per_voter__casts`)).toEqual([
      { casts: accepted.length },
    ]);
    expect(await plaudit.drift()).toEqual([]);
  }, 400_000);

  test('a voter is not reloaded from a worker that died between the two phases of a commit', async () => {
    const { cluster, env } = await ownCluster({});
    const plaudit = await startPlaudit(env, { worker: false });
    const { stores, log, projections } = plaudit.service;
    const stopArchiving = plaudit.startWorker(['vote-log']);
    await (await plaudit.createBoard({ mode: 'like' }, 'posts')).batch([{ item: 'A', voter: 'u1' }], 'archived');
    await stopArchiving();
    const partition = log.partitions.of('u1');
    const batch = await log.streams.read(partition, 0, 10);

    // While the coordinator waits for a standby that does not exist, each commit stands between its phases.
    const awaitStandby = async (name: string) => {
      await queryNode(cluster, `ALTER SYSTEM SET synchronous_standby_names = '${name}'`);
      await queryNode(cluster, 'SELECT pg_reload_conf()');
    };
    const isWaiting = (like: string) => async () =>
      (await queryNode(cluster, `SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND query LIKE '${like}'`))
        .length > 0;
    await awaitStandby('absent');
    await until(isWaiting('%'), { what: 'the pulse to wait' });
    const commit = projections.target(projections.generations.active('current-votes')).commit([batch]).catch(String);
    await until(isWaiting('%COMMIT'), { what: 'the commit to wait' });
    const prepared = await Promise.all(
      cluster.workers.map((node) => queryNode(node, 'SELECT gid FROM pg_prepared_xacts')),
    );
    expect(prepared.flat()).toHaveLength(1);
    const victim = cluster.workers[prepared.findIndex((rows) => rows.length > 0)];
    await victim.kill();
    await awaitStandby('');
    expect(await commit).toContain('has not confirmed a commit');
    await victim.restart();

    const source = await until(() => voterSource(stores, log.archive, projections.generations)(partition));
    expect(source.seq).toBe(batch.events.length);
    expect((await source.entries('posts', 'u1', ['A']).next()).value).toHaveLength(1);
  });
});
