import { chunks, range } from '../../src/domain/collections.ts';
import { until } from '../../test/support/until.ts';
import type { Plaudit } from './plaudit.ts';
import { BATCH_VOTES } from './wrk.ts';

const MAX_JOB_MS = 900_000;
const PARALLEL_BATCHES = 8;

export interface RunningJob {
  isRunning(): Promise<boolean>;
  /** From the request until the job says that it is done. */
  seconds(): Promise<number>;
}

/** Gives a voter that many likes, each on another item, and the first item to own. */
export async function addVoter(plaudit: Plaudit, board: string, voter: string, likes: number): Promise<void> {
  await plaudit.call('PUT', `/v1/boards/${board}/items/own-${voter.length}`, { owner: voter });
  const send = (page: number[]) =>
    plaudit.call('POST', `/v1/boards/${board}/votes?wait=archived`, {
      votes: page.map((n) => ({ item: `i${n + 1}`, voter })),
    });
  for (const pages of chunks(chunks(range(likes), BATCH_VOTES), PARALLEL_BATCHES)) await Promise.all(pages.map(send));
  await plaudit.drained();
}

export async function startErasure(plaudit: Plaudit, voter: string): Promise<RunningJob> {
  const { job } = await plaudit.call<{ job: string }>('POST', `/v1/voters/${voter}/erase`, { votes: 'remove' });
  const read = () =>
    plaudit.call<{ state: string; startedAt: string; finishedAt: string; result?: { clean: boolean } }>(
      'GET',
      `/v1/jobs/${job}`,
    );
  const isRunning = async () => (await read()).state === 'running';
  return {
    isRunning,
    async seconds() {
      await until(async () => !(await isRunning()), { timeoutMs: MAX_JOB_MS, what: 'the erasure' });
      const ended = await read();
      if (!ended.result?.clean) throw new Error(`The erasure ended as ${JSON.stringify(ended)}`);
      return (Date.parse(ended.finishedAt) - Date.parse(ended.startedAt)) / 1000;
    },
  };
}
