import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runCli } from '../../support/cli.ts';
import { keepVoting, scoresOf } from '../../support/load.ts';
import { installation, startPlaudit } from '../../support/plaudit.ts';

/** What an evicted key does to a voter: the next vote is decided as if it were their first. */
async function forget({ service: { stores, log } }, board, voter) {
  await stores.redis.call('del', `${log.partitions.prefix(log.partitions.of(voter))}voter:${board}:${voter}`);
}

test('verify finds a double vote that the log itself holds, and --repair appends its correction under load', async () => {
  const plaudit = await startPlaudit(installation());
  const board = await plaudit.createBoard({ mode: 'like' }, 'posts');
  await board.vote('a', 'u1');
  await forget(plaudit, 'posts', 'u1');
  expect((await board.vote('a', 'u1')).counts.up).toBe(2);
  const stopVoting = keepVoting(await plaudit.createBoard());

  expect(await runCli(['verify', '--only', 'vote-log'], plaudit.env)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('vote-log: what voter "u1" adds to "a" on posts is 2, the log says 1'),
  });
  const repairs = await Promise.allSettled([1, 2, 3].map(() => plaudit.drift({ repair: true, only: ['vote-log'] })));
  for (const { reason } of repairs) if (reason) expect(reason.message).toContain('Another process');

  await stopVoting();
  await plaudit.caughtUp();
  expect(await board.item('a', 'voter=u1')).toMatchObject({ up: 1, vote: 1 });
  expect(await plaudit.drift()).toEqual([]);
});

test('verify finds a count that the events take below zero', async () => {
  const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_PARTITIONS: '1' }));
  const { stores, log } = plaudit.service;
  const board = await plaudit.createBoard({ mode: 'like' }, 'posts');
  await stores.redis.call('hset', `${log.partitions.prefix(0)}voter:posts:u1`, 'a', '1:5');
  expect((await board.vote('a', 'u1', 0)).counts.up).toBe(-1);
  await plaudit.caughtUp();

  expect(await plaudit.drift({ only: ['counts'] })).toEqual([
    { subject: 'negative-counts', place: 'up:posts "a"', found: '-1', expected: 'at least 0' },
  ]);
  await plaudit.drift({ repair: true });

  expect(await plaudit.drift()).toEqual([]);
  expect(await board.item('a')).toMatchObject({ up: 0 });
});

test('whatever is forgotten between votes, ballots and bans, a repair makes counts and windows equal what stands', async () => {
  const plaudit = await startPlaudit(installation('postgres'));
  const [posts, idol] = [
    await plaudit.createBoard({ mode: 'updown' }, 'posts'),
    await plaudit.createBoard({ mode: 'tally' }, 'idol'),
  ];
  const step = fc.record({
    action: fc.constantFrom('vote', 'vote', 'add', 'add', 'forget', 'ban'),
    value: fc.constantFrom(1, -1, 0),
    minutesAgo: fc.constantFrom(0, 10, 180),
  });
  const stories = fc.sample(fc.array(step, { minLength: 6, maxLength: 12 }), { seed: 11, numRuns: 40 });
  const now = Date.now();
  const tell = async (story, index) => {
    const [item, voter] = [`i${index}`, `u${index}`];
    let banned = false;
    for (const [n, { action, value, minutesAgo }] of story.entries()) {
      const at = now - minutesAgo * 60_000 + n;
      if (action === 'vote') await posts.batch([{ item, voter, value, at }]);
      if (action === 'add') await idol.batch([{ item, voter, count: value + 2, at }]);
      if (action === 'ban') banned = !banned;
      for (const board of [posts, idol]) {
        if (action === 'forget') await forget(plaudit, board.name, voter);
        if (action === 'ban') await plaudit.ok(banned ? 'PUT' : 'DELETE', `${board.voterPath(voter)}/ban`);
      }
    }
  };
  await Promise.all(stories.map(tell));
  await plaudit.caughtUp();

  const found = await plaudit.drift({ repair: true, only: ['vote-log', 'current-votes'] });

  for (const board of ['posts', 'idol'])
    expect(
      found.filter(({ subject, place }) => subject === 'vote-log' && place.endsWith(board)).length,
    ).toBeGreaterThan(3);
  await plaudit.caughtUp();
  expect(await plaudit.drift()).toEqual([]);
  const [hour, day] = [await scoresOf(posts, 'window=hour'), await posts.ranking('window=day&limit=100')];
  for (const index of stories.keys()) {
    for (const board of [posts, idol]) {
      const { up, down, vote } = await board.item(`i${index}`, `voter=u${index}`);
      expect({ up, down }, `${board.name} ${index}`).toEqual({ up: Math.max(vote, 0), down: Math.max(-vote, 0) });
    }
    const [standing] = (await plaudit.ok('GET', `${posts.itemPath(`i${index}`)}/votes`)).votes;
    expect(`i${index}` in hour).toBe(standing !== undefined && Date.parse(standing.at) > now - 3_600_000);
  }
  for (const { score, windowScore } of [...day, ...(await idol.ranking('window=day&limit=100'))])
    expect(windowScore).toBe(score);
});
