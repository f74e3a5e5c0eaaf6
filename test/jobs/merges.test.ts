import { afterAll, beforeAll, expect, test } from 'vitest';
import { Plaudit as Client } from '../../src/client/index.ts';
import { runCli } from '../support/cli.ts';
import { installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { begin, dieAtSaves, done, ended, votesOf } from './support.ts';

const T = Date.now() - 3_600_000;

let plaudit: Plaudit;
beforeAll(async () => {
  plaudit = await startPlaudit(installation('postgres'), { shared: true });
});
afterAll(() => plaudit.stop());

const merge = (voter: string, into: string) => done(plaudit, 'POST', `/v1/voters/${voter}/merge`, { into });
const cast = (board, rows: [voter: string, item: string, rest?: object][]) =>
  board.batch(
    rows.map(([voter, item, rest], n) => ({ voter, item, at: T + n, ...rest })),
    'visible',
  );

test('where both voted the later stands, in every mode, and nothing is spent or notified', async () => {
  const posts = await plaudit.createBoard({ mode: 'updown', allowance: { perDay: 10, timeZone: 'UTC' } });
  const faces = await plaudit.createBoard({ mode: 'reactions', reactions: { perVoter: 2 } });
  const stars = await plaudit.createBoard({ mode: 'rating', rating: { max: 5 } });
  await plaudit.ok('PUT', posts.itemPath('own'), { owner: 'olga' });
  await cast(posts, [
    ['other', 'own'],
    ['guest', 'own'],
    ['ann', 'newer'],
    ['guest', 'newer', { value: -1 }],
    ['guest', 'older', { value: -1 }],
    ['ann', 'older'],
    ['ann', 'cleared'],
    ['guest', 'cleared', { value: 0 }],
  ]);
  await cast(faces, [
    ['ann', 'a', { kind: '👍' }],
    ['guest', 'a', { kind: '🎉' }],
    ['guest', 'a', { kind: '🚀' }],
  ]);
  await cast(stars, [
    ['ann', 'a', { value: 2 }],
    ['guest', 'a', { value: 5 }],
  ]);
  await plaudit.ok('PATCH', posts.itemPath('own'), { locked: true });

  expect(await merge('guest', 'ann')).toEqual({ moved: 5, refused: 1 });
  // What was moved away is no clear, which would beat the next one's older vote.
  expect(await merge('guest', 'other')).toEqual({ moved: 0, refused: 0 });

  expect(await votesOf(plaudit, posts, 'ann')).toEqual(['newer -1', 'older 1', 'own 1']);
  expect(await votesOf(plaudit, faces, 'ann')).toEqual(['a 🎉', 'a 👍']);
  expect((await stars.item('a')).rating).toMatchObject({ count: 1, mean: 5 });
  expect((await posts.item('own')).score).toBe(2);
  expect((await plaudit.ok('GET', '/v1/voters/guest')).boards).toEqual({});
  expect((await plaudit.ok('GET', `${posts.voterPath('ann')}/allowance`)).daily).toBe(7);
  const { notifications } = await plaudit.ok('GET', '/v1/owners/olga/notifications');
  expect(notifications.map(({ voter }) => voter)).not.toContain('ann');
});

test('a merge respects limits, bans and selfVotes', async () => {
  const poll = await plaudit.createBoard({ mode: 'like', limit: { votes: 1, per: 'board', whenFull: 'replace' } });
  const prize = await plaudit.createBoard({ mode: 'like', limit: { votes: 1, per: 'board' } });
  const modest = await plaudit.createBoard({ mode: 'like', selfVotes: false });
  const [theirs, yours] = [await plaudit.createBoard(), await plaudit.createBoard()];
  await plaudit.ok('PUT', modest.itemPath('b'), { owner: 'new' });
  for (const board of [poll, prize, modest, theirs, yours])
    await cast(board, [
      ['new', 'a'],
      ['old', 'b'],
    ]);
  await plaudit.ok('PUT', `${theirs.voterPath('old')}/ban`);
  await plaudit.ok('PUT', `${yours.voterPath('new')}/ban`);

  expect(await merge('old', 'new')).toEqual({ moved: 4, refused: 2 });

  const standing = () =>
    Promise.all([poll, prize, modest, theirs, yours].map((board) => votesOf(plaudit, board, 'new')));
  expect(await standing()).toEqual([['b 1'], ['a 1'], ['a 1'], ['a 1'], []]);
  expect((await yours.item('b')).score).toBe(0);
  await plaudit.ok('DELETE', `${yours.voterPath('new')}/ban?wait=visible`);
  expect((await yours.item('b')).score).toBe(1);
});

test('tallies add up exactly, although the job keeps dying and both voters keep voting', async () => {
  const claps = await plaudit.createBoard({ mode: 'tally' });
  // More buckets on one item than one step takes.
  await claps.batch(
    Array.from({ length: 600 }, (_, n) => ({
      voter: 'from',
      item: `i${n % 2 ? n : 0}`,
      count: 2,
      at: T - n * 300_000,
    })),
  );
  const deaths = dieAtSaves(2, 3);
  const job = await begin(plaudit, 'POST', '/v1/voters/from/merge', { into: 'to' });
  let added = 0;
  const voteUntilDone = async () => {
    await claps.batch(
      ['from', 'to'].map((voter) => ({ voter, item: 'live' })),
      'visible',
    );
    added += 2;
    return (await plaudit.ok('GET', `/v1/jobs/${job}`)).state !== 'running';
  };
  await until(voteUntilDone, { timeoutMs: 80_000 });

  expect(await ended(plaudit, job)).toMatchObject({ state: 'done' });
  expect(deaths.count).toBeGreaterThan(1);
  expect(await claps.item('i0', 'voter=to')).toMatchObject({ score: 600, vote: 600 });
  expect((await claps.item('live')).score).toBe(added);
  expect((await claps.ranking('limit=100')).reduce((sum, { score }) => sum + score, 0)).toBe(1200 + added);
  expect((await votesOf(plaudit, claps, 'from')).filter((vote) => !vote.startsWith('live'))).toEqual([]);
}, 90_000);

test("a duplicate item's votes move, a banned voter's too, and it is removed", async () => {
  const posts = await plaudit.createBoard({ mode: 'updown', limit: { votes: 2, per: 'board' } });
  const fans = Array.from({ length: 450 }, (_, n): [string, string] => [`fan${n}`, 'copy']);
  await cast(posts, [
    ...fans,
    ['fan0', 'real', { value: -1 }],
    ['cheat', 'copy'],
    ['both', 'real', { value: -1 }],
    ['both', 'copy'],
  ]);
  await plaudit.ok('PUT', `${posts.voterPath('cheat')}/ban`);
  const client = new Client({ url: plaudit.url });
  dieAtSaves(3);

  const job = await client.jobs.wait(await client.board(posts.name).mergeItem('copy', 'real'));

  expect(job).toMatchObject({ kind: 'merge-items', state: 'done' });
  expect(await posts.ranking()).toMatchObject([{ item: 'real', up: 450, down: 1 }]);
  expect(await posts.item('copy')).toMatchObject({ removed: true, up: 0 });
  await plaudit.ok('DELETE', `${posts.voterPath('cheat')}/ban?wait=visible`);
  expect((await posts.item('real')).up).toBe(451);
  const wrong = await Promise.all([
    plaudit.request('POST', `${posts.itemPath('real')}/merge`, { into: 'real' }),
    plaudit.request('POST', `${posts.itemPath('real')}/merge`, { into: 'copy' }),
    plaudit.request('POST', '/v1/boards/none/items/a/merge', { into: 'b' }),
    plaudit.request('POST', '/v1/voters/7/merge', { into: 7 }),
  ]);
  expect(wrong.map(({ body }) => body.code)).toEqual([
    'invalid_request',
    'item_removed',
    'board_not_found',
    'invalid_request',
  ]);
}, 60_000);

test('a ban from every board reaches later ones, and lifting it leaves single bans', async () => {
  const client = new Client({ url: plaudit.url });
  const [posts, claps] = [await plaudit.createBoard(), await plaudit.createBoard({ mode: 'tally' })];
  for (const board of [posts, claps])
    await cast(board, [
      ['spam', 'a'],
      ['troll', 'b'],
    ]);
  for (const voter of ['troll', 'spam']) await plaudit.ok('PUT', `${claps.voterPath(voter)}/ban`);
  const scores = () => Promise.all([posts, claps].map(async (board) => (await board.item('a')).score));

  expect((await client.jobs.wait(await client.voter('spam').ban())).result).toEqual({ banned: true, changed: true });

  const later = await plaudit.createBoard();
  expect(await scores()).toEqual([0, 0]);
  expect((await plaudit.request('PUT', later.votePath('a', 'spam'))).body.code).toBe('voter_banned');
  expect((await plaudit.pages(`${claps.path}/bans?limit=1`, 'bans')).flat()).toEqual([
    { voter: 'spam', at: expect.stringMatching(/^20/), everywhere: true },
    { voter: 'troll', at: expect.stringMatching(/^20/) },
  ]);
  expect(await client.voter('spam').summary()).toMatchObject({ banned: true });
  expect(await client.voter('spam').export()).toContainEqual(
    expect.objectContaining({ type: 'voter.banned', board: '*' }),
  );

  await client.jobs.wait(await client.voter('spam').unban());
  expect(await scores()).toEqual([1, 0]);
  expect((await plaudit.ok('GET', `${posts.path}/bans`)).bans).toEqual([]);
});

test('after all of that, everything agrees with the log', async () => {
  await plaudit.caughtUp();
  expect(await plaudit.drift()).toEqual([]);
}, 60_000);

test('the command merges voters and items, and refuses a mix of both', async () => {
  const board = await plaudit.createBoard();
  await cast(board, [
    ['visitor', 'copy'],
    ['member', 'original'],
    ['visitor', 'other'],
  ]);
  const run = (...args: string[]) => runCli(['merge', ...args], plaudit.env);

  const [mixed, voters] = await Promise.all([
    run('--voter', 'member', '--item', 'copy', '--into', 'nobody'),
    run('--voter', 'visitor', '--into', 'member'),
  ]);
  const items = await run('--board', board.name, '--item', 'copy', '--into', 'original');

  expect(mixed).toMatchObject({ code: 2, stderr: expect.stringContaining('either --voter') });
  expect([voters, items].map(({ stdout }) => JSON.parse(stdout).moved)).toEqual([2, 1]);
  expect(await votesOf(plaudit, board, 'member')).toEqual(['original 1', 'other 1']);
  expect(await votesOf(plaudit, board, 'visitor')).toEqual([]);
});
