import { expect, onTestFinished, test, vi } from 'vitest';
import { acknowledgeGap, listGaps } from '../../../src/jobs/index.ts';
import { GAP_LIMITS } from '../../../src/log/checks/index.ts';
import { runCli } from '../../support/cli.ts';
import { likes, scoresOf } from '../../support/load.ts';
import { installation, startPlaudit } from '../../support/plaudit.ts';
import { until } from '../../support/until.ts';

test('entries trimmed before they were archived are reported, and acknowledging brings log and voters into agreement', async () => {
  const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_PARTITIONS: '1' }));
  const { stores, log } = plaudit.service;
  const posts = await plaudit.createBoard({ mode: 'updown' }, 'posts');
  const idol = await plaudit.createBoard({ mode: 'tally' }, 'idol');
  await posts.batch([
    { item: 'flipped', voter: 'u2' },
    { item: 'banned', voter: 'cheat' },
  ]);
  await idol.batch([{ item: 'T', voter: 'fan', count: 2 }]);
  await plaudit.caughtUp();
  await plaudit.stopWorkers();
  const from = (await log.streams.head(0)).seq + 1;

  // Only the counts get to see these.
  const stopCounts = plaudit.startWorker(['counts']);
  await posts.batch([
    { item: 'unliked later', voter: 'u1' },
    { item: 'flipped', voter: 'u2', value: 0 },
    { item: 'flipped', voter: 'u2', value: -1 },
    { item: 'plain', voter: 'u3' },
  ]);
  await idol.batch([
    { item: 'T', voter: 'fan', count: 3 },
    { item: 'T', voter: 'fan', count: 4, at: 1000 },
  ]);
  await plaudit.ok('PUT', `${posts.voterPath('cheat')}/ban`);
  await plaudit.ok('PUT', posts.itemPath('plain'), { owner: 'ann' });
  await plaudit.ok(
    'POST',
    `${idol.voterPath('fan')}/credits`,
    { amount: 7 },
    { headers: { 'idempotency-key': 'paid' } },
  );
  await plaudit.caughtUp('counts');
  await stopCounts();
  const { seq: to } = await log.streams.head(0);
  await stores.redis.call('xtrim', `${log.partitions.prefix(0)}events`, 'MAXLEN', 0);
  await posts.batch([{ item: 'unliked later', voter: 'u1', value: 0 }]);
  await idol.batch([{ item: 'T', voter: 'fan', count: 5 }]);
  plaudit.startWorker();

  const archive = async () =>
    (await plaudit.ok('GET', '/v1/status')).projections.find(({ name }) => name === 'vote-log');
  const report = `Events ${from} to ${to} of partition 0 left the stream before they were archived`;
  await until(async () => (await archive()).partitions[0].error?.includes(report));
  expect(plaudit.logs.some(({ level, err }) => level === 'error' && err.message.includes(report))).toBe(true);
  expect(await runCli(['gaps', 'list'], plaudit.env)).toMatchObject({
    code: 1,
    stdout: `Partition 0: events ${from} to ${to} are missing.\n`,
  });

  expect(await runCli(['gaps', 'acknowledge'], plaudit.env)).toMatchObject({ code: 0 });
  await until(() => plaudit.service.projections.generations.active('counts').number === 2);
  await plaudit.caughtUp();

  expect(await scoresOf(posts)).toEqual({ 'unliked later': 0, flipped: -1, plain: 1, banned: 0 });
  expect(await scoresOf(idol)).toEqual({ T: 14 });
  expect(await plaudit.ok('GET', '/v1/owners/ann')).toMatchObject({ up: 1 });
  expect((await log.archive.read(0, from - 1, to - from + 1)).map(({ type }) => type)).toContain('event.lost');
  expect(await until(() => plaudit.drift())).toEqual([]);
}, 180_000);

test('a gap with more voters than one pass takes is filled exactly, also after an interruption', async () => {
  const plaudit = await startPlaudit(installation('postgres', { PLAUDIT_PARTITIONS: '1' }));
  const { service } = plaudit;
  const posts = await plaudit.createBoard();
  await plaudit.caughtUp();
  await plaudit.stopWorkers();
  await posts.batch([...likes(12, 2), ...likes(6).map((like) => ({ ...like, item: 'second' }))]);
  await service.stores.redis.call('xtrim', `${service.log.partitions.prefix(0)}events`, 'MAXLEN', 0);
  const limits = { ...GAP_LIMITS };
  onTestFinished(() => void Object.assign(GAP_LIMITS, limits));
  GAP_LIMITS.passVoters = 4;
  const { archive } = service.log;
  const scan = archive.scan.bind(archive);
  vi.spyOn(archive, 'scan')
    .mockImplementationOnce(scan)
    .mockImplementationOnce(() => {
      throw new Error('Interrupted.');
    });

  await expect(acknowledgeGap(service, (await listGaps(service))[0])).rejects.toThrow('Interrupted.');
  const [rest] = await listGaps(service);
  expect([rest.from, await acknowledgeGap(service, rest)]).toEqual([6, 14]);

  plaudit.startWorker();
  await plaudit.caughtUp();
  expect(await scoresOf(posts)).toEqual({ i0: 6, i1: 6, second: 6 });
});
