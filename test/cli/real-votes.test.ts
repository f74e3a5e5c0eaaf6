import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { listeningCli, runCli, spawnCli } from '../support/cli.ts';
import { installation } from '../support/plaudit.ts';
import { tempDir } from '../support/servers/index.ts';
import { until } from '../support/until.ts';

// Two conversations of the Polis open data (CC BY 4.0, The Computational Democracy Project), each a folder with
// votes.csv and expected-counts.csv. They are not part of the repository.
const FOLDER = process.env.PLAUDIT_REAL_VOTES_DIR ?? '';
const CONVERSATIONS = ['polis-seattle', 'polis-football'];
const SEED = 2014;
const BATCH_VOTES = 100;
const SENDERS = 4;

type Api = Awaited<ReturnType<typeof listeningCli>>;

function table(conversation: string, file: string): Record<string, string>[] {
  return parse(readFileSync(join(FOLDER, conversation, file)), { columns: true });
}

function shuffled<T>(rows: T[]): T[] {
  const places = fc.sample(fc.noBias(fc.nat()), { seed: SEED, numRuns: rows.length });
  return rows
    .map((row, n) => ({ row, place: places[n] ?? 0 }))
    .sort((a, b) => a.place - b.place)
    .map(({ row }) => row);
}

async function send(api: Api, conversation: string) {
  const board = await api.createBoard({ mode: 'updown' }, conversation);
  const votes = shuffled(table(conversation, 'votes.csv')).map((row) => ({
    item: row['comment-id'],
    voter: row['voter-id'],
    value: Number(row.vote),
    at: Number(row.timestamp),
  }));
  const sender = async () => {
    while (votes.length > 0) {
      const { results } = await board.batch(votes.splice(0, BATCH_VOTES));
      expect(results.filter((result: object) => 'error' in result)).toEqual([]);
    }
  };
  await Promise.all(Array.from({ length: SENDERS }, sender));
}

async function expectPublishedCounts(api: Api, board: string, conversation: string) {
  await until(async () => (await api.ok('GET', '/v1/status')).projections.every(({ lag }) => lag === 0), {
    timeoutMs: 120_000,
  });
  const expected = table(conversation, 'expected-counts.csv').map((row) => ({
    item: row['comment-id'] ?? '',
    up: Number(row.agrees),
    down: Number(row.disagrees),
  }));
  const voted = (items: typeof expected) =>
    Object.fromEntries(items.filter(({ up, down }) => up + down > 0).map(({ item, up, down }) => [item, [up, down]]));
  expect(expected.length).toBeGreaterThan(50);
  for (const order of ['top', 'hot']) {
    expect(voted(await api.board(board).ranking(`order=${order}&limit=100`))).toEqual(voted(expected));
  }
}

describe.skipIf(!FOLDER)('real conversations give their published counts', { timeout: 240_000 }, () => {
  test('shuffled and sent over HTTP to the embedded default', async () => {
    const api = await listeningCli(['start'], { PLAUDIT_DATA_DIR: tempDir('real'), PLAUDIT_REDIS_TIMEOUT_MS: '20000' });
    for (const conversation of CONVERSATIONS) await send(api, conversation);
    for (const conversation of CONVERSATIONS) await expectPublishedCounts(api, conversation, conversation);
  });

  test('on MariaDB with two worker processes, sent over HTTP and imported with no column flags', async () => {
    const env = installation('mysql', { PLAUDIT_PARTITIONS: '16' });
    const workers = [spawnCli(['work'], env), spawnCli(['work'], env)];
    const api = await listeningCli(['serve'], env);
    await until(async () => {
      const status = await api.ok('GET', '/v1/status');
      const sharing = status.workers.filter(({ projections }) => projections.counts?.partitions.length > 0);
      return workers.every(({ child }) => sharing.some(({ pid }) => pid === child.pid));
    });

    for (const conversation of CONVERSATIONS) {
      await send(api, conversation);
      await expectPublishedCounts(api, conversation, conversation);
      const board = await api.createBoard();
      const imported = await runCli(['import', join(FOLDER, conversation, 'votes.csv'), '--board', board.name], env);
      expect(imported).toMatchObject({ code: 0 });
      await expectPublishedCounts(api, board.name, conversation);
    }
  });
});
