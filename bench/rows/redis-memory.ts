import { nth } from '../../src/domain/collections.ts';
import { Partitions } from '../../src/log/partitions.ts';
import { until } from '../../test/support/until.ts';
import { preload, sideOf } from '../support/measure.ts';
import { Plaudit } from '../support/plaudit.ts';
import { storedBytes } from '../support/redis-stats.ts';
import { figure } from '../support/report.ts';
import type { Row } from '../support/stage.ts';
import { audit } from '../support/system.ts';
import { BOARD, ITEMS } from '../support/wrk.ts';

const WAVE_VOTES = 50_000;
const WAVES = 10;
const MAX_EVICTION_WAIT_MS = 120_000;

const SUM_MEMORY = `
local bytes = 0
for _, key in ipairs(redis.call('KEYS', ARGV[1])) do bytes = bytes + redis.call('MEMORY', 'USAGE', key, 'SAMPLES', 0) end
return bytes`;

/** Each like is a new voter's only one, which is the most memory that a vote can take. */
export const redisMemory: Row = async (stage) => {
  // A stream's tail is a fixed amount, but it would still be filling during the first waves.
  const plaudit = await Plaudit.start(stage, { env: { PLAUDIT_STREAM_TAIL: '0' } });
  const redis = nth(plaudit.redisNodes, 0);
  const side = sideOf(plaudit, { items: stage.sized(ITEMS), voters: 'new' });
  const partitions = new Partitions(plaudit.prefix, (await plaudit.status()).partitions.length);
  const residents = partitions.all.map((partition) => `${partitions.prefix(partition)}resident`);
  const bytesOf = (pattern: string): Promise<number> => redis.call('EVAL', SUM_MEMORY, 0, pattern);
  const record = async (voters: string): Promise<number> => {
    const bytes = await storedBytes(redis);
    stage.report.add('Redis memory as voters come and go idle', {
      Votes: figure(side.load.total),
      Voters: voters,
      MB: figure(bytes / 1e6),
    });
    return bytes;
  };
  const recordIdle = async (): Promise<number> => {
    const evicted = async (): Promise<boolean> => (await redis.call<number>('EXISTS', ...residents)) === 0;
    await until(evicted, { timeoutMs: MAX_EVICTION_WAIT_MS, what: 'idle voters to be evicted' });
    return record('idle');
  };

  await preload(side, stage.sized(WAVE_VOTES));
  await record('active');
  const perVote = ((await bytesOf('*:voter:*')) + (await bytesOf('*:resident'))) / side.load.total;
  await plaudit.stopWorkers();
  await plaudit.startWorker({ PLAUDIT_VOTER_IDLE_SECONDS: '1' });
  const idle = [await recordIdle()];
  while (idle.length < WAVES) {
    await preload(side, stage.sized(WAVE_VOTES));
    idle.push(await recordIdle());
  }
  await audit(plaudit, BOARD, side.load.likes);

  const items = side.load.likes.filter(Boolean).length;
  stage.report.value('Redis memory for an active voter with one vote', [perVote], 'bytes');
  stage.report.value(
    'Redis memory for an item, in `counts` and `hot-list`',
    [(await bytesOf('*:view:*')) / items],
    'bytes',
  );
  stage.report.value('Redis memory after ten times the votes', [nth(idle, WAVES - 1) / nth(idle, 0)], 'times as much');
};
