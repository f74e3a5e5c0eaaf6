import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Plaudit as Client } from '../../src/client/index.ts';
import { exportBoard } from '../../src/jobs/export.ts';
import { recountArchive, recountFile } from '../../src/jobs/recount/index.ts';
import { recount } from '../../src/jobs/recount/recount.ts';
import { runCli } from '../support/cli.ts';
import { DATABASES, installation, type Plaudit, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';
import { begin, done, ended } from './support.ts';

const folder = mkdtempSync(join(tmpdir(), 'plaudit-recounts-'));
afterAll(() => rmSync(folder, { recursive: true }));

function fileOf(name: string, content: string | Buffer) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function seeded(seed: number) {
  let state = seed;
  return <T>(values: readonly T[]): T => {
    state = (state * 48_271) % 2_147_483_647;
    return values[state % values.length];
  };
}

const byBytes = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const script = fileOf('digest.mjs', /^```js\n(.*?)^```/ms.exec(readFileSync('docs/recounts.md', 'utf8'))?.[1] ?? '');
const outsider = async (...args: string[]) =>
  (await promisify(execFile)(process.execPath, [script, ...args])).stdout.trim();

// The last two sort one way by UTF-8 and the other by UTF-16.
const ITEMS = ['a', 'B', '10', '9', '__proto__', 'a b "c"', 'é', '～', '😀'];
const VOTERS = ['ann', 'bob', 'cy', 'dee', '7', 'ｚ', '🦊'];
const RING = ['🦊', 'ｚ', 'bob', 'bob', 'nobody'];
const MODES = {
  like: {},
  updown: {},
  tally: {},
  reactions: { reactions: { kinds: ['wow', '👍', '🎉'], perVoter: 3 } },
  rating: { rating: { max: 5 } },
};
type Mode = keyof typeof MODES;
type Held = { item: string; voter: string; value: number; kinds: string[] };

/** What stands on a board, kept from the requests alone. */
class Model {
  votes = new Map<string, Held>();
  removed = new Set<string>();
  banned = new Set<string>();

  cast(mode: Mode, item: string, voter: string, pick: ReturnType<typeof seeded>) {
    const held = this.votes.get(`${item}\n${voter}`) ?? { item, voter, value: 0, kinds: [] };
    const set = (value: number, kinds: string[] = []) =>
      this.votes.set(`${item}\n${voter}`, { item, voter, value, kinds });
    if (mode === 'tally') {
      const count = pick([1, 2, 30]);
      set(held.value + count);
      return { item, voter, count };
    }
    if (mode === 'reactions') {
      const [kind, value] = [pick(['wow', '👍', '🎉']), pick([1, 1, 0])];
      const kinds = [...held.kinds.filter((other) => other !== kind), ...(value ? [kind] : [])];
      set(Math.sign(kinds.length), kinds);
      return { item, voter, kind, value };
    }
    const value = pick({ like: [1, 1, 0], updown: [1, -1, 0], rating: [0, 1, 3, 5] }[mode]);
    if (mode === 'rating') set(Math.sign(value), value ? [String(value)] : []);
    else set(value);
    return { item, voter, value };
  }

  result(without: string[]) {
    const rows = ITEMS.filter((item) => !this.removed.has(item)).map((item) => {
      const votes = [...this.votes.values()].filter(
        (vote) => vote.item === item && !this.banned.has(vote.voter) && !without.includes(vote.voter),
      );
      const sum = (sign: number) => votes.reduce((total, { value }) => total + Math.max(0, sign * value), 0);
      const all = votes.flatMap(({ kinds }) => kinds);
      const kinds = Object.fromEntries(all.map((kind) => [kind, all.filter((other) => other === kind).length]));
      return { item, up: sum(1), down: sum(-1), score: sum(1) - sum(-1), ...(all.length > 0 && { kinds }) };
    });
    return rows
      .map((row) => ({ ...row, rank: 1 + rows.filter(({ score }) => score > row.score).length }))
      .sort((a, b) => a.rank - b.rank || byBytes(b.item, a.item));
  }
}

describe.each(DATABASES)('on %s', (database) => {
  let plaudit: Plaudit;
  let now = Date.now() - 86_400_000;
  beforeAll(async () => {
    plaudit = await startPlaudit(installation(database), { shared: true, clock: () => now });
  });
  afterAll(() => plaudit.stop());

  /** Returns the moment that ends, which no later write can be recorded at. */
  function later() {
    now += 60_000;
    return now - 60_000;
  }
  const recounted = (path: string, body?: object) => done(plaudit, 'POST', `${path}/recounts`, body);
  const inProcess = () => ({ service: plaudit.service, stop: new AbortController().signal, report: () => undefined });

  async function exported(board: string) {
    let text = '';
    for await (const rows of (await exportBoard(plaudit.service, board, 'log', () => undefined)).chunks)
      for (const row of rows) text += `${JSON.stringify(row)}\n`;
    return fileOf(`${board}.ndjson`, text);
  }

  test.each<Mode>(database === 'mysql' ? ['like', 'updown', 'tally', 'reactions', 'rating'] : ['reactions'])(
    'every past moment of a %s board is what stood then, from the store, the file and the manual’s script',
    async (mode) => {
      const pick = seeded(mode.length * 1000 + database.length);
      const board = await plaudit.createBoard({ mode, ...MODES[mode] });
      const model = new Model();
      for (const item of ITEMS) await plaudit.ok('PUT', board.itemPath(item), {});
      const [gone, banned] = [pick(ITEMS), pick(VOTERS)];
      const moments = [];
      for (let round = 0; round < 4; round++) {
        for (let batch = 0; batch < 4; batch++, now++) {
          const voters = VOTERS.filter((voter) => !model.banned.has(voter));
          const items = ITEMS.filter((item) => !model.removed.has(item));
          const votes = [...voters, ...voters].map((voter) => model.cast(mode, pick(items), voter, pick));
          await board.batch(votes);
        }
        if (round === 1) {
          await plaudit.ok('PUT', `${board.voterPath(banned)}/ban?wait=visible`, {});
          await plaudit.ok('DELETE', board.itemPath(gone));
          model.banned.add(banned);
          model.removed.add(gone);
        }
        if (round === 3) {
          await plaudit.ok('DELETE', `${board.voterPath(banned)}/ban?wait=visible`);
          await plaudit.ok('PUT', board.itemPath(gone), {});
          model.banned.clear();
          model.removed.clear();
        }
        moments.push({ asOf: later(), all: model.result([]), some: model.result(RING) });
      }

      const log = await exported(board.name);
      const digests = new Set<string>();
      for (const { asOf, all, some } of moments) {
        for (const [without, items] of [[[], all] as const, [RING, some] as const]) {
          const question = { board: board.name, asOf, without };
          const result = await recountArchive(inProcess(), question);
          expect(result.items).toEqual(items);
          // So few cells make it read the log several times.
          expect(await recountFile(log, question, 4)).toEqual(result);
          digests.add(result.digest);
        }
      }
      expect(digests.size).toBe(2 * moments.length);

      const { asOf } = moments[2];
      const result = await recounted(board.path, { asOf, without: RING.toReversed() });
      expect(await recountArchive(inProcess(), { board: board.name, asOf, without: RING }, 8)).toEqual(result);
      expect(await outsider(log, board.name, result.asOf, ...RING)).toBe(result.digest);

      await plaudit.caughtUp('counts');
      const ranking = (await board.ranking('order=top')).map(({ item, up, down, score }) => ({
        item,
        up,
        down,
        score,
      }));
      expect((await recounted(board.path)).items).toMatchObject(ranking);
    },
  );

  test('back-dated votes, an unlike and a merge leave a past result and its digest as they were', async () => {
    const board = await plaudit.createBoard({ mode: 'like' });
    await board.batch(['ann', 'bob'].map((voter) => ({ item: 'a', voter })));
    await board.vote('b', 'cy');
    const closed = later();
    const first = await recounted(board.path);
    expect(first).toMatchObject({ board: board.name, asOf: new Date(closed).toISOString(), events: 4 });

    await board.batch(['x', 'y', 'z'].map((voter) => ({ item: 'b', voter, at: closed - 3_600_000 })));
    await board.vote('a', 'ann', 0);
    await done(plaudit, 'POST', `${board.itemPath('a')}/merge`, { into: 'b' });
    later();

    const client = new Client({ url: plaudit.url });
    const again = await client.jobs.wait(await client.board(board.name).recount({ asOf: new Date(closed) }));
    expect(again.result).toEqual(first);
    expect((await recounted(board.path)).items).toEqual([{ item: 'b', up: 5, down: 0, score: 5, rank: 1 }]);
  });

  if (database !== 'mysql') return;

  test('a write that is recorded at the very moment, but arrives after the recount began, is counted', async () => {
    const board = await plaudit.createBoard({ mode: 'like' });
    let waiting = false;
    const report = (phase: string) => {
      waiting ||= phase.startsWith('waiting');
    };
    const question = { board: board.name, asOf: now, without: [] };
    const running = recountArchive({ ...inProcess(), report }, question);
    await until(() => waiting, { what: 'the recount to wait' });
    await board.batch([{ item: 'a', voter: 'ann' }]);
    later();
    await board.batch([{ item: 'a', voter: 'bob' }]);

    const result = await running;
    expect(result.items).toMatchObject([{ item: 'a', up: 1 }]);
    expect(await recountArchive(inProcess(), question)).toEqual(result);
  });

  test('the command gives one result with the stores and without them', async () => {
    const board = await plaudit.createBoard();
    await board.batch(VOTERS.map((voter, index) => ({ item: ITEMS[index % 2], voter, value: index ? 1 : -1 })));
    const asOf = later();
    const flags = ['recount', '--board', board.name, '--without', fileOf('ring.txt', '\ufeffbob\r\n\r\n🦊\r\n')];
    const [stored, { stdout }] = await Promise.all([
      runCli([...flags, '--json'], plaudit.env),
      runCli(['export', '--board', board.name, '--what', 'log', '--format', 'ndjson'], plaudit.env),
    ]);
    const offline = [...flags, '--log', fileOf('real.ndjson', stdout)];
    const [json, table] = await Promise.all([
      runCli([...offline, '--json'], {}),
      runCli([...offline, '--as-of', new Date(asOf).toISOString()], {}),
    ]);

    expect([stored.code, json.code, table.code]).toEqual([0, 0, 0]);
    expect(json.stdout).toBe(stored.stdout);
    expect(table.stdout).toContain('rank  score  up  down  item\n   1      2   2     0  B\n   2      1   2     1  a\n');
    expect(table.stdout).toContain(
      `Digest: ${await outsider(offline[6], board.name, new Date(asOf).toISOString(), 'bob', '🦊')}`,
    );
  });

  test('a wrong request is refused at once, with its limit', async () => {
    const { path } = await plaudit.createBoard();
    const refusal = async (body: object, at = path) => {
      const answer = await plaudit.request('POST', `${at}/recounts`, body);
      return `${answer.status} ${answer.body.detail}`;
    };
    expect(await refusal({ asOf: now + 60_000 })).toMatch(/^400 asOf: is still to come/);
    expect(await refusal({ asOf: '2026-01-01' })).toMatch(/^400 asOf: must be ISO 8601/);
    expect(await refusal({ without: 'ann' })).toMatch(/^400 without: must be a list/);
    expect(await refusal({ without: Array.from({ length: 10_001 }, (_, n) => n) })).toMatch(/^400 without: .*10000/);
    expect(await refusal({}, '/v1/boards/none')).toMatch(/^404/);
  });
});

test('an erasure outlasts a recount that names the voter, and leaves the past counts as they were', async () => {
  const plaudit = await startPlaudit(installation());
  const board = await plaudit.createBoard({ mode: 'like' });
  await board.batch(['ann', 'forget-me'].map((voter) => ({ item: 'a', voter })));
  const path = `${board.path}/recounts`;
  const [all, some] = [
    await begin(plaudit, 'POST', path),
    await begin(plaudit, 'POST', path, { without: ['forget-me'] }),
  ];

  await done(plaudit, 'POST', '/v1/voters/forget-me/erase', { votes: 'remove' });

  const { sql, prefix } = plaudit.service.stores;
  expect(JSON.stringify(await sql.query(`SELECT * FROM ${prefix}_jobs`))).not.toContain('forget-me');
  expect((await ended(plaudit, some)).result.items).toMatchObject([{ up: 1 }]);
  const { result } = await ended(plaudit, all);
  expect(result.items).toMatchObject([{ up: 2 }]);
  expect((await done(plaudit, 'POST', path, { asOf: result.asOf })).digest).toBe(result.digest);
});

test('the top 1,000 are listed, and the digest covers the rest, however many sheets it takes', async () => {
  const pick = seeded(16);
  const votes = Array.from({ length: 3500 }, (_, n) => ({ item: `i${n}`, value: pick([2, 3, 4, 5, 6]) }));
  const count = (given: typeof votes, maxCells?: number) =>
    recount(
      { board: 'b', without: [] },
      async (take) => {
        for (const vote of given) take({ type: 'tally.added', recordedAt: 1, voter: 'v', previous: 0, ...vote });
      },
      maxCells,
    );

  const whole = await count(votes);
  const best = votes.toSorted((a, b) => b.value - a.value || byBytes(b.item, a.item)).slice(0, 1000);
  expect(whole.items.map(({ item, rank }) => [item, rank])).toEqual(
    best.map(({ item, value }) => [item, 1 + votes.filter((other) => other.value > value).length]),
  );
  expect(await count(votes.toReversed(), 300)).toEqual(whole);
  const changed = await count(votes.map((vote) => (vote.value === 2 ? { ...vote, value: 1 } : vote)));
  expect(changed.items).toEqual(whole.items);
  expect(changed.digest).not.toBe(whole.digest);
});

const VOTE = { partition: 0, seq: 1, type: 'vote.cast', recordedAt: 5, item: 'a', voter: 'v', previous: 0, value: 1 };
const line = (changes = {}) => `${JSON.stringify({ ...VOTE, ...changes })}\n`;

test.each([
  ['empty', '', /holds no event/],
  ['CSV', 'partition,seq\n0,1\n', /line 1: is not a JSON object/],
  ['of votes', '{"item":"a","voter":"v","value":1}\n', /line 1: partition must be/],
  ['cut short', line() + line({ seq: 2 }).slice(0, 30), /line 2: is not a JSON object/],
  ['doubled', line() + line(), /line 2: is repeated/],
  ['missing a field', line({ previous: undefined }), /line 1: is a vote without/],
  ['holding a tab in an id', line({ item: 'a\t1' }), /line 1: item holds a control character/],
  ['not UTF-8', Buffer.from([0xff, 0xfe, 0x7b]), /Cannot read/],
])('a log that is %s is refused with the way to make one', async (_, content, cause) => {
  const refused = recountFile(fileOf('bad.ndjson', content), { board: 'b', without: [] });
  await expect(refused).rejects.toThrow(cause);
  await expect(refused).rejects.toThrow('plaudit export --board b --what log --format ndjson');
});
