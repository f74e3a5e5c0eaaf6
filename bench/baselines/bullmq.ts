import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { z } from 'zod';
import { until } from '../../test/support/until.ts';
import type { Stage } from '../support/stage.ts';
import { type System, zsetTally } from '../support/system.ts';
import { id, listen, processesOf, setting } from './shared.ts';

const QUEUE = 'likes';
/** Within the 100 to 300 that BullMQ advises for jobs that only wait on I/O. */
const CONCURRENT_JOBS = 200;
const MAX_DRAIN_MS = 300_000;

/** A job may run twice, and a voter may like twice. */
const SCRIPT = "if redis.call('SADD', KEYS[1], ARGV[2]) == 1 then redis.call('ZINCRBY', KEYS[2], 1, ARGV[1]) end";

const schema = {
  params: z.object({ board: id }),
  body: z.object({ votes: z.array(z.object({ item: id, voter: id })).max(1000) }),
};

const connect = (url: string): Redis => new Redis(url, { maxRetriesPerRequest: null });

const start = processesOf(import.meta.url, {
  api() {
    const queue = new Queue(QUEUE, {
      connection: connect(setting('REDIS_URL')),
      defaultJobOptions: { removeOnComplete: true },
    });
    return listen((app) =>
      app.post('/v1/boards/:board/votes', { schema }, async ({ params: { board }, body: { votes } }) => {
        const jobs = await queue.addBulk(votes.map((vote) => ({ name: 'like', data: { board, ...vote } })));
        return { queued: jobs.length };
      }),
    );
  },
  async worker() {
    const redis = new Redis(setting('REDIS_URL'), { enableAutoPipelining: true });
    const sha = String(await redis.script('LOAD', SCRIPT));
    const worker = new Worker<{ board: string; item: string; voter: string }>(
      QUEUE,
      async ({ data: { board, item, voter } }) => {
        await redis.evalsha(sha, 2, `voters:${board}:${item}`, `scores:${board}`, item, voter);
      },
      { connection: connect(setting('REDIS_URL')), concurrency: CONCURRENT_JOBS },
    );
    await worker.waitUntilReady();
  },
});

export async function startBullmq(stage: Stage): Promise<System> {
  const redis = await stage.startRedis();
  const env = { REDIS_URL: redis.url };
  const [api, worker] = await Promise.all([start(stage, 'api', env), start(stage, 'worker', env)]);
  const connection = connect(redis.url);
  const queue = new Queue(QUEUE, { connection });
  stage.defer(() => queue.close().then(() => connection.disconnect()));
  return {
    name: 'BullMQ `addBulk` and a worker that updates a ZSET',
    durability:
      'Acknowledged from Redis (AOF, synced every second). End to end, every like is in a ZSET. Nothing reaches SQL.',
    url: api.url,
    pids: { API: [api.pid], Workers: [worker.pid], Redis: [redis.pid] },
    async drained() {
      await until(async () => (await queue.getJobCountByTypes('waiting', 'active')) === 0, { timeoutMs: MAX_DRAIN_MS });
    },
    tallies: async (board) => ({
      'the ZSET': zsetTally(await redis.call('ZRANGE', `scores:${board}`, 0, -1, 'WITHSCORES')),
    }),
  };
}
