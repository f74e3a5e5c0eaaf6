import { onTestFinished } from 'vitest';
import type { Plaudit } from './plaudit.ts';

const MAX_LOAD_BATCHES = 3000;

type Board = ReturnType<Plaudit['board']>;

/** Likes by `count` new voters, spread over `items` items. */
export function likes(count: number, items = 1, from = 0) {
  return Array.from({ length: count }, (_, index) => ({
    item: `i${(from + index) % items}`,
    voter: `u${from + index}`,
  }));
}

/** Voters who all fall into one partition. */
export function votersIn({ service }: Plaudit, partition: number, count: number) {
  const voters = [];
  for (let n = 0; voters.length < count; n++)
    if (service.log.partitions.of(`u${n}`) === partition) voters.push(`u${n}`);
  return voters;
}

/** Keeps changing votes until stopped. Stopping returns the score that each item should then have. */
export function keepVoting(board: Board) {
  const votes = new Map<string, { item: string; value: number }>();
  let stopped = false;
  const running = (async () => {
    for (let round = 0, n = 0; !stopped && round < MAX_LOAD_BATCHES; round++) {
      const batch = Array.from({ length: 8 }, () => ({
        item: `i${++n % 7}`,
        voter: `load${(n * n) % 101}`,
        value: [1, -1, 1, 0, 1][n % 5],
      }));
      await board.batch(batch, 'visible');
      for (const vote of batch) votes.set(`${vote.voter} ${vote.item}`, vote);
    }
  })();
  running.catch(() => undefined);
  onTestFinished(() => {
    stopped = true;
  });
  return async () => {
    stopped = true;
    await running;
    const scores: Record<string, number> = {};
    for (const { item, value } of votes.values()) scores[item] = (scores[item] ?? 0) + value;
    return scores;
  };
}

export async function scoresOf(board: Board, query = '') {
  return Object.fromEntries((await board.ranking(`limit=100&${query}`)).map(({ item, score }) => [item, score]));
}
