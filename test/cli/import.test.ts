import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { onOwnRedis } from '../accidents/support.ts';
import { runCli, spawnCli } from '../support/cli.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { tempDir } from '../support/servers/index.ts';
import { until } from '../support/until.ts';
import { eventCount, importText, lines } from './support.ts';

const THREE_LIKES = 'user_id,post_id\nann,p1\nbob,p1\ncat,p1\n';

function saved(content: string | Buffer) {
  const path = join(tempDir('import'), 'votes');
  writeFileSync(path, content);
  return path;
}

describe('the import command', () => {
  test('three likes count 3 everywhere, also after the same file comes again gzipped on standard input', async () => {
    const plaudit = await startPlaudit(installation());
    const board = await plaudit.createBoard({ mode: 'like' });
    await plaudit.ok('PUT', board.itemPath('p1'), { owner: 'olga' });
    const runs = [
      [saved(THREE_LIKES), undefined, '3 changed a vote, 0 changed nothing'],
      ['-', gzipSync(THREE_LIKES), '0 changed a vote, 3 changed nothing'],
    ] as const;
    for (const [path, input, summary] of runs) {
      const { code, stdout } = await runCli(['import', path, '--board', board.name], plaudit.env, input);
      expect({ code, stdout }).toEqual({
        code: 0,
        stdout: `Read 3 rows for "${board.name}": ${summary}, 0 rejected.\n`,
      });
      expect(await board.item('p1')).toMatchObject({ up: 3 });
      expect(await board.ranking()).toMatchObject([{ item: 'p1', score: 3 }]);
      expect(await plaudit.ok('GET', '/v1/owners/olga')).toMatchObject({ up: 3 });
    }
  });

  test('a file that is refused outright creates no board', async () => {
    const plaudit = await startPlaudit(installation());
    const { code } = await runCli(
      ['import', '-', '--board', 'fresh', '--mode', 'like'],
      plaudit.env,
      'user_id,colour\nann,red\n',
    );
    expect(code).toBe(1);
    expect(await eventCount(plaudit)).toBe(0);
  });

  test('names the lines of rejected rows and exits 1, and a dry run finds the same and changes nothing', async () => {
    const plaudit = await startPlaudit(installation());
    const rows = 'voter,item,value,at\na,x,1,\nb,x,maybe,\nc,x,1,2099-01-01T00:00:00Z\nd,x,up,\n';
    const args = ['import', '-', '--board', 'fresh', '--mode', 'updown'];

    const dry = await runCli([...args, '--dry-run'], plaudit.env, rows);
    expect(dry.stdout).toContain('2 valid, 2 rejected');
    expect(await eventCount(plaudit)).toBe(0);

    const real = await runCli(args, plaudit.env, rows);
    for (const { code, stderr } of [dry, real]) {
      expect(code).toBe(1);
      expect(stderr.match(/^Line \d+: \S+ \S+/gm)).toEqual(['Line 3: the value', 'Line 4: at: lies']);
    }
    expect(await plaudit.board('fresh').item('x')).toMatchObject({ up: 2 });
  });

  test('waits for a Redis that is nearly full and says so; interrupted and run again, it adds each tally row once', async () => {
    const { redis, env } = await onOwnRedis({ PLAUDIT_MAX_BACKLOG: '2000' });
    const plaudit = await startPlaudit(env, { worker: false });
    const board = await plaudit.createBoard({ mode: 'tally' });
    const path = saved(lines('voter,item,count', 5000, (n) => `v${n % 97},x,2`));
    const args = ['import', path, '--board', board.name];
    const waiting = async () => {
      const started = spawnCli(args, plaudit.env);
      await until(() => /Waiting to go on: .*maxmemory/.test(started.output.stderr));
      return started;
    };
    const used = Number(/used_memory:(\d+)/.exec(await redis.call('INFO', 'memory'))[1]);
    // Room for a batch or two, beside the import's connections.
    await redis.call('SET', 'ballast', 'x'.repeat(10_000_000));
    await redis.call('CONFIG', 'SET', 'maxmemory', Math.round((used + 11_500_000) / 0.9));

    const first = await waiting();
    first.child.kill('SIGINT');
    expect(await first.ended).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('Interrupted') });
    expect(await eventCount(plaudit)).toBeGreaterThan(1000);
    expect(await eventCount(plaudit)).toBeLessThan(5000);
    await board.batch([{ item: 'live', voter: 'v0' }]);

    await redis.call('DEL', 'ballast');
    const second = spawnCli(args, plaudit.env);
    plaudit.startWorker();
    expect(await second.ended).toMatchObject({ code: 0 });
    await plaudit.caughtUp('counts');
    expect(await board.item('x')).toMatchObject({ up: 10_000 });
  });

  test('asks before it writes, and a command that it prints does the import', async () => {
    const plaudit = await startPlaudit(installation());
    const path = saved("user_id,post_id,the $(kind)'s code\nann,p1,2\nbob,p1,2\ncat,p1,3\ndan,p1,9\n");
    const asked = await runCli(['import', path, '--board', 'fresh', '--mode', 'updown'], plaudit.env);
    expect(asked).toMatchObject({ code: 1, stdout: '' });
    expect(await eventCount(plaudit)).toBe(0);

    const commands = asked.stderr.match(/(?<=^ {2}plaudit ).*/gm);
    expect(commands).toContainEqual(expect.stringMatching(/--board fresh --value .* --mode rating --max 10$/));
    const words = execFileSync('sh', ['-c', `printf '%s\\n' ${commands[0]}`], { encoding: 'utf8' });
    const answered = await runCli(words.trimEnd().split('\n'), plaudit.env);
    expect(answered).toMatchObject({ code: 0, stdout: expect.stringContaining('1 left out') });
    expect(await plaudit.board('fresh').item('p1')).toMatchObject({ up: 2, down: 1 });
  });

  test('says that a header alone held no votes, and fails if a filter leaves none', async () => {
    const plaudit = await startPlaudit(installation());
    const args = ['import', '-', '--board', (await plaudit.createBoard()).name];
    const [empty, filtered] = await Promise.all([
      runCli(args, plaudit.env, 'user_id,post_id\n'),
      runCli([...args, '--where', 'post_id=P1'], plaudit.env, THREE_LIKES),
    ]);
    expect(empty).toMatchObject({ code: 0, stdout: 'The file held no votes. Nothing was imported.\n' });
    expect(filtered).toMatchObject({ code: 1, stdout: expect.stringContaining('left out 3 rows') });
  });

  test('creates boards of ratings and of reactions, and prints the command that takes an import back', async () => {
    const plaudit = await startPlaudit(installation());
    const run = (flags: string, rows?: string) => runCli(['import', ...flags.split(' ')], plaudit.env, rows);
    const [rated] = await Promise.all([
      run('- --board stars --mode rating --max 10 --scale 2', 'user,post,stars\na,x,4.5\nb,x,2\n'),
      run('- --board faces --mode reactions --kinds wow,+1 --per-voter 2', 'user,post,kind\na,x,wow\na,x,+1\n'),
    ]);
    expect(await plaudit.board('stars').item('x')).toMatchObject({ rating: { count: 2, mean: 6.5 } });
    expect(await plaudit.board('faces').item('x')).toMatchObject({ up: 1, reactions: [{ count: 1 }, { count: 1 }] });

    const undone = await run(/(?<=plaudit import ).*/.exec(rated.stderr)[0]);
    expect(undone).toMatchObject({ code: 0, stdout: expect.stringContaining('2 taken back') });
    expect(await plaudit.board('stars').item('x')).toMatchObject({ rating: { count: 0 } });
  });

  test('an unknown board is not created by accident', async () => {
    const plaudit = await startPlaudit(installation(), { worker: false });
    const { code, stderr } = await runCli(['import', '-', '--board', 'psots'], plaudit.env, THREE_LIKES);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/no board "psots".*--mode/) });
  });
});

describe('imported votes', () => {
  test('a like dated 2015 keeps its date, is not of today, spends no allowance and notifies nobody', async () => {
    const plaudit = await startPlaudit(installation());
    const board = await plaudit.createBoard({ mode: 'like', allowance: { perDay: 2 }, closesAt: 1000 });
    await plaudit.ok('PUT', board.itemPath('p1'), { owner: 'olga' });
    await importText(plaudit, board.name, 'user_id,post_id,created_at\nann,p1,2015-06-01T12:00:07Z\n');
    await plaudit.caughtUp();

    expect((await plaudit.ok('GET', `${board.itemPath('p1')}/votes`)).votes).toEqual([
      { voter: 'ann', value: 1, at: '2015-06-01T12:00:07.000Z' },
    ]);
    expect(await board.ranking()).toMatchObject([{ item: 'p1', score: 1 }]);
    expect((await board.ranking('window=day')).filter(({ windowScore }) => windowScore !== 0)).toEqual([]);
    expect(await plaudit.ok('GET', `${board.voterPath('ann')}/allowance`)).toMatchObject({ daily: 2 });
    expect(await plaudit.ok('GET', '/v1/owners/olga/notifications')).toMatchObject({ notifications: [], unread: 0 });
  });

  test('rows without voters each count once, also after a second run and beside another file', async () => {
    const plaudit = await startPlaudit(installation());
    const board = await plaudit.createBoard({ mode: 'like' });
    const file = (day: number) => lines('post_id,created_at', 2, () => `x,2020-01-0${day}T10:00:07Z`);
    for (const day of [1, 1, 2]) await importText(plaudit, board.name, file(day), '', { voterPerRow: true });
    await plaudit.caughtUp('counts');
    expect(await board.item('x')).toMatchObject({ up: 4 });
  });

  test('imported items give an imported forum its order', async () => {
    const plaudit = await startPlaudit(installation());
    const board = await plaudit.createBoard();
    await importText(plaudit, board.name, 'user,post,at\na,old,2022-01-01T10:00:07Z\nb,old,2022-01-01T10:00:07Z\n');
    const items = [
      'id,author_id,scope,published,meta',
      'old,olga,f,2019-01-01T00:00Z,',
      'new,olga,f,2021-01-01T00:00Z,',
    ];
    const bad = ['early,,,2099-01-01T00:00Z,', 'odd,,,,{'];
    const totals = await importText(plaudit, board.name, [...items, ...bad].join('\n'), '', { what: 'items' });
    expect(totals).toEqual({ rows: 4, changed: 2, rejected: 2 });
    await plaudit.caughtUp();
    expect(await board.ranking('order=hot&scope=f')).toMatchObject([{ item: 'new' }, { item: 'old' }]);
    expect(await plaudit.ok('GET', '/v1/owners/olga')).toMatchObject({ up: 2 });
  });

  test('a CSV saved by Excel is the same file as the plain one', async () => {
    const plaudit = await startPlaudit(installation(), { worker: false });
    const { name } = await plaudit.createBoard({ mode: 'tally' });
    const excel = `\ufeff${THREE_LIKES.replaceAll('\n', '\r\n')}`;
    expect(await importText(plaudit, name, excel)).toEqual({ rows: 3, changed: 3, rejected: 0 });
    expect(await importText(plaudit, name, THREE_LIKES)).toEqual({ rows: 3, changed: 0, rejected: 0 });
  });

  test('a second import a year later does not bring back a like that was withdrawn meanwhile', async () => {
    let ahead = 0;
    const plaudit = await startPlaudit(installation(), { clock: () => Date.now() + ahead });
    const board = await plaudit.createBoard({ mode: 'like' });
    await importText(plaudit, board.name, THREE_LIKES);
    await board.vote('p1', 'ann', 0);
    await plaudit.caughtUp('counts');
    ahead = 365 * 86_400_000;
    expect(await importText(plaudit, board.name, THREE_LIKES)).toMatchObject({ changed: 0 });
    expect(await board.item('p1', 'voter=ann')).toMatchObject({ up: 2, vote: 0 });
  });

  test('a tally file that has grown adds only its new rows, and another source adds them all', async () => {
    const plaudit = await startPlaudit(installation());
    const board = await plaudit.createBoard({ mode: 'tally' });
    const rows = (length: number) => lines('voter,item', length, () => 'ann,x');
    expect(await importText(plaudit, board.name, rows(2))).toMatchObject({ changed: 2 });
    expect(await importText(plaudit, board.name, rows(3))).toMatchObject({ changed: 1 });
    expect(await importText(plaudit, board.name, rows(3), 'tuesday')).toMatchObject({ changed: 3 });
    await plaudit.caughtUp('counts');
    expect(await board.item('x')).toMatchObject({ up: 6 });
  });

  test.each([
    ['a second, in one batch', '2020-01-01T10:00:07Z', 10, 11],
    ['a second, across two batches', '2020-01-01T10:00:07Z', 999, 1000],
    ['a date, far apart', '2020-01-01T00:00:00Z', 0, 2499],
  ])('of rows that tie on %s, the later wins and a second import appends nothing', async (_, at, first, last) => {
    const plaudit = await startPlaudit(installation(), { worker: false });
    const board = await plaudit.createBoard();
    const tied = { [first]: `ann,x,1,${at}`, [last]: `ann,x,-1,${at}` };
    const rows = lines('voter,item,value,at', 2500, (n) => tied[n] ?? `v${n},y,1,2020-01-01T10:00:01Z`);
    await importText(plaudit, board.name, rows);
    const events = await eventCount(plaudit);
    await importText(plaudit, board.name, rows);
    expect(await eventCount(plaudit)).toBe(events);
    expect(await board.item('x', 'voter=ann')).toMatchObject({ vote: -1 });
  });

  test("a voter's rows without times keep their order while a full backlog makes partitions wait", async () => {
    const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_MAX_BACKLOG: '4' }));
    const board = await plaudit.createBoard();
    const rows = lines('voter,item,value', 3000, (n) => `v${n % 10},x,${Math.floor(n / 10) % 2 ? -1 : 1}`);
    expect(await importText(plaudit, board.name, rows)).toEqual({ rows: 3000, changed: 3000, rejected: 0 });
    await plaudit.caughtUp('counts');
    expect(await board.item('x')).toMatchObject({ up: 0, down: 10 });
  });
});
