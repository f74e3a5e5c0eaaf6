import { describe, expect, test } from 'vitest';
import { defineProjection } from '../../src/index.ts';
import { onOwnRedis, redisSnapshot } from '../accidents/support.ts';
import { addHook, readFeed } from '../delivery/support.ts';
import { runCli } from '../support/cli.ts';
import { DATABASES, installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { begin, dieAtSaves, done, ended, tracesOf, votesOf } from './support.ts';

/** Awkward for globs, patterns, JSON and LIKE alike. Its first part is what the searches look for. */
const NAME = 'Zofia';
const ID = `${NAME} "[*]" 100%:🌱`;
const PATH = `/v1/voters/${encodeURIComponent(ID)}`;

/** Gives the id something of every kind, beside other people's votes. */
async function populate(plaudit: Plaudit) {
  const posts = await plaudit.createBoard({ mode: 'updown', limit: { votes: 50, per: 'board' } }, 'posts');
  const claps = await plaudit.createBoard({ mode: 'tally', allowance: { perDay: 3, timeZone: 'UTC' } }, 'claps');
  const faces = await plaudit.createBoard({ mode: 'reactions', reactions: { perVoter: 3 } }, 'faces');
  const stars = await plaudit.createBoard({ mode: 'rating', rating: { max: 5 } }, 'stars');
  const strict = await plaudit.createBoard({ mode: 'like' }, 'strict');
  const keyed = (key: string) => ({ headers: { 'idempotency-key': `${NAME}-${key}` } });
  await plaudit.ok('PUT', posts.itemPath('theirs'), { owner: ID, scope: 'garden', createdAt: 1e12, meta: { n: 1 } });
  await plaudit.ok('PUT', posts.itemPath('sold'), { owner: ID });
  for (const item of ['sold', 'a']) await plaudit.ok('PUT', posts.itemPath(item), { owner: 'bob' });
  await posts.batch([
    ...['theirs', 'a'].flatMap((item) => ['bob', 'cy', ID].map((voter) => ({ item, voter }))),
    { item: 'alone', voter: ID, value: -1, at: Date.now() - 7_200_000, key: `${NAME}-1` },
    { item: 'undone', voter: ID },
  ]);
  await plaudit.ok('DELETE', posts.votePath('undone', ID));
  await plaudit.ok('PUT', posts.votePath('a', ID), undefined, keyed('repeat'));
  await plaudit.ok('POST', `${claps.voterPath(ID)}/credits`, { amount: 9 }, keyed('paid'));
  await plaudit.ok('POST', claps.votePath('a', ID), { count: 5 });
  await plaudit.ok('POST', `${claps.path}/votes`, {
    import: true,
    votes: [{ item: 'a', voter: ID, count: 2, at: 1e12, key: NAME }],
  });
  await faces.batch([
    { item: 'a', voter: ID, kind: '👍' },
    { item: 'a', voter: ID, kind: '🎉' },
    { item: 'a', voter: 'bob', kind: '🎉' },
  ]);
  await stars.batch([
    { item: 'a', voter: ID, value: 2 },
    { item: 'a', voter: 'bob', value: 4 },
  ]);
  await strict.vote('a', ID);
  await plaudit.ok('PUT', `${strict.voterPath(ID)}/ban`);
  await plaudit.caughtUp();
  await plaudit.ok('POST', `/v1/owners/${encodeURIComponent(ID)}/notifications/read`);
  await posts.ranking('order=hot');
  const counts = async () => ({
    posts: Object.fromEntries((await posts.ranking()).map(({ item, score }) => [item, score])),
    claps: (await claps.item('a')).score,
    faces: (await faces.item('a')).reactions,
    stars: (await stars.item('a')).rating.histogram,
    strict: (await strict.item('a')).score,
  });
  return { posts, counts };
}

const WITHOUT = {
  posts: { theirs: 2, a: 2, alone: 0, undone: 0, sold: 0 },
  claps: 0,
  faces: [{ kind: '🎉', count: 1 }],
  stars: [0, 0, 0, 1, 0],
  strict: 0,
};

describe.each(DATABASES)('on %s', (database) => {
  const votes = database === 'mysql' ? 'remove' : 'keep';

  test(`an erasure that dies again and again leaves no trace, with votes: ${votes}`, async () => {
    const plaudit = await startPlaudit(installation(database));
    const { posts, counts } = await populate(plaudit);
    const before = await counts();
    const deaths = dieAtSaves(5);

    const job = await begin(plaudit, 'POST', `${PATH}/erase`, { votes });
    expect(await begin(plaudit, 'POST', `${PATH}/erase`, { votes })).toBe(job);
    await until(async () => (await plaudit.request('DELETE', posts.votePath('undone', ID))).body.code === 'conflict');
    expect(await ended(plaudit, job)).toMatchObject({
      state: 'done',
      result: { clean: true, rebuilt: [], remaining: [] },
    });

    expect(deaths.count).toBeGreaterThan(2);
    expect(await counts()).toEqual(votes === 'keep' ? before : WITHOUT);
    expect(await posts.item('theirs')).toMatchObject({
      scope: 'garden',
      createdAt: new Date(1e12).toISOString(),
      meta: { n: 1 },
    });
    expect(await tracesOf(plaudit, NAME)).toEqual([]);
    const likers = await Promise.all(['a', 'theirs'].map((item) => plaudit.ok('GET', `${posts.itemPath(item)}/votes`)));
    const aliases = likers.flatMap(({ votes }) =>
      votes.map(({ voter }) => voter).filter((voter) => voter.startsWith('erased-')),
    );
    expect(new Set(aliases).size).toBe(votes === 'keep' ? 2 : 0);
    expect(await plaudit.drift()).toEqual([]);
    expect(await posts.vote('a', ID)).toMatchObject({ changed: true, previous: 0 });
  }, 90_000);
});

test('an erased id does not come back with an old snapshot of Redis, nor with a restore', async () => {
  const { redis, env } = await onOwnRedis({}, 'postgres');
  const plaudit = await startPlaudit(env);
  const { counts } = await populate(plaudit);
  const goBack = await redisSnapshot(redis);
  expect(await done(plaudit, 'POST', `${PATH}/erase`, { votes: 'remove' })).toMatchObject({
    removed: { votes: 7, items: 1 },
  });

  for (const accident of [goBack, () => redis.call('FLUSHALL')]) {
    await accident();
    await until(async () => {
      await plaudit.ok('GET', '/readyz');
      expect(await counts()).toEqual(WITHOUT);
      expect(await tracesOf(plaudit, NAME)).toEqual([]);
      return true;
    });
  }
  expect(await until(() => plaudit.drift({ only: ['current-votes', 'vote-log'] }))).toEqual([]);
}, 90_000);

test("one's own projections are told in every shard, and one that keeps the id is rebuilt", async () => {
  const tidy = defineProjection({
    name: 'tidy',
    store: 'redis',
    apply(events, shard) {
      for (const event of events) {
        if (event.type === 'vote.cast') shard.command('SADD', 'voters', event.voter);
        if (event.type === 'voter.erased') shard.command('SREM', 'voters', event.voter);
      }
    },
  });
  const careless = defineProjection({
    name: 'careless',
    store: 'sql',
    tables: { seen: { columns: { who: 'id' }, primaryKey: ['who'] } },
    async apply(events, sql) {
      const votes = events.filter((event) => event.type === 'vote.cast');
      const refused = votes.find(({ item }) => item === 'poison');
      if (refused) throw new Error(`Not from ${refused.voter}.`);
      await sql.upsert(
        'seen',
        [...new Set(votes.map(({ voter }) => voter))].map((who) => ({ who })),
      );
    },
  });
  const plaudit = await startPlaudit(installation('mysql'), { projections: [tidy, careless] });
  const board = await plaudit.createBoard();
  await board.batch(['a', 'b', 'c', 'd', 'e', 'poison'].map((item) => ({ item, voter: ID })));

  expect(await done(plaudit, 'POST', `${PATH}/erase`, { votes: 'remove' })).toMatchObject({
    rebuilt: ['careless'],
    clean: true,
  });
  expect(await tracesOf(plaudit, NAME)).toEqual([]);
}, 90_000);

test('a slow hook is told who was erased, and whoever comes too late is told by which job', async () => {
  const plaudit = await startPlaudit(installation('postgres'));
  const board = await plaudit.createBoard();
  await board.vote('a', ID);
  const definition = { types: ['voter.erased'], boards: [board.name] };
  const slow = await addHook(plaudit, definition, () => 503);
  const paused = await addHook(plaudit, { ...definition, state: 'paused' });

  const job = await begin(plaudit, 'POST', `${PATH}/erase`, { votes: 'remove' });
  await until(() => slow.attempts.length > 1 || plaudit.ok('GET', `/v1/jobs/${job}`).then(({ result }) => result));
  slow.answer = () => 200;
  await ended(plaudit, job);
  await paused.act('resume');
  await Promise.all([slow.drained(), paused.drained()]);

  const late = [{ job, anonymous: true, voter: expect.stringMatching(/^erased-/) }];
  expect(slow.rows()).toMatchObject([{ job, voter: ID }]);
  expect(paused.rows()).toMatchObject(late);
  expect((await readFeed(plaudit, 'type=voter.erased')).events).toMatchObject(late);
  expect(await tracesOf(plaudit, NAME)).toEqual([]);
}, 90_000);

test('the summary and the export show what is held, and the command erases it without any worker', async () => {
  const plaudit = await startPlaudit(installation('mysql'));
  const { posts } = await populate(plaudit);
  const board = (votes: number, more = {}) => ({ votes, banned: false, credits: 0, ...more });
  expect(await plaudit.ok('GET', PATH)).toEqual({
    voter: ID,
    banned: false,
    boards: {
      posts: board(3),
      claps: board(1, { credits: 7 }),
      faces: board(1),
      stars: board(1),
      strict: board(0, { banned: true }),
    },
  });
  const exported = await fetch(`${plaudit.url}${PATH}/export`);
  const records = (await exported.text())
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(exported.headers.get('content-type')).toContain('application/x-ndjson');
  expect(records.filter(({ record }) => record === 'vote')).toHaveLength(7);
  expect(
    records
      .filter(({ as }) => as === 'owner')
      .map(({ type }) => type)
      .sort(),
  ).toEqual(['item.registered', 'item.registered', 'notifications.read']);
  expect(records.filter(({ as }) => as === 'voter')).toHaveLength(15);
  for (const body of [undefined, {}, { votes: 'all' }])
    expect((await plaudit.request('POST', `${PATH}/erase`, body)).status).toBe(400);
  expect((await plaudit.request('POST', `${PATH}/erase?dryRun=true`, { votes: 'keep' })).status).toBe(400);
  expect(await votesOf(plaudit, posts, ID)).toEqual(['a 1', 'alone -1', 'theirs 1']);

  await plaudit.stopWorkers();
  const { code, stdout, stderr } = await runCli(['erase', ID, '--votes', 'remove'], plaudit.env);

  expect([code, stderr]).toEqual([0, expect.stringContaining('erase: job ')]);
  expect(JSON.parse(stdout)).toMatchObject({ clean: true });
  expect(await plaudit.ok('GET', PATH)).toEqual({ voter: ID, banned: false, boards: {} });
  expect(await tracesOf(plaudit, NAME)).toEqual([]);
}, 90_000);
