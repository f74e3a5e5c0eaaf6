import { Redis } from 'ioredis';
import type { Pool } from 'mysql2/promise';
import { until } from '../../test/support/until.ts';
import type { Stage } from '../support/stage.ts';
import { type System, sqlTally, zsetTally } from '../support/system.ts';
import { LIKE, liked, likeSchema, listen, openPool, processesOf, setting } from './shared.ts';

const CONSUMERS = 4;
const READ_MESSAGES = 64;
const MAX_DRAIN_MS = 300_000;

const SCRIPT = `
if redis.call('SADD', KEYS[1], ARGV[3]) == 0 then return 0 end
redis.call('ZINCRBY', KEYS[2], 1, ARGV[2])
redis.call('XADD', KEYS[3], '*', 'like', cjson.encode(ARGV))
return 1`;

type Messages = [stream: string, entries: [id: string, fields: [name: string, json: string]][]][];

/** One INSERT for each message, many at once. The message's id as the key makes a redelivery harmless. */
async function archive(pool: Pool, consumer: string): Promise<void> {
  const redis = new Redis(setting('REDIS_URL'), { protocol: 2 });
  for (;;) {
    const read = ['GROUP', 'archive', consumer, 'COUNT', READ_MESSAGES, 'BLOCK', 0, 'STREAMS', 'likes', '>'];
    const entries = ((await redis.call('XREADGROUP', ...read)) as Messages).flatMap(([, found]) => found);
    await Promise.all(
      entries.map(([id, [, json]]) =>
        pool.execute('INSERT IGNORE INTO archive VALUES (?, ?, ?, ?)', [id, ...JSON.parse(json)]),
      ),
    );
    const ids = entries.map(([id]) => id);
    await redis
      .pipeline()
      .xack('likes', 'archive', ...ids)
      .xdel('likes', ...ids)
      .exec();
  }
}

const start = processesOf(import.meta.url, {
  async api() {
    const redis = new Redis(setting('REDIS_URL'), { enableAutoPipelining: true });
    const sha = String(await redis.script('LOAD', SCRIPT));
    return listen((app) =>
      app.put(LIKE, { schema: likeSchema }, async ({ params: { board, item, voter } }) => {
        const keys = [`voters:${board}:${item}`, `scores:${board}`, 'likes'];
        return liked((await redis.evalsha(sha, keys.length, ...keys, board, item, voter)) === 1);
      }),
    );
  },
  async worker() {
    const pool = openPool();
    for (let consumer = 0; consumer < CONSUMERS; consumer++) void archive(pool, `consumer-${consumer}`);
  },
});

export async function startScriptAndQueue(stage: Stage): Promise<System> {
  const redis = await stage.startRedis();
  await redis.call('XGROUP', 'CREATE', 'likes', 'archive', '$', 'MKSTREAM');
  await stage.query(`CREATE TABLE archive (id VARBINARY(32) PRIMARY KEY, board VARBINARY(64) NOT NULL,
    item VARBINARY(255) NOT NULL, voter VARBINARY(255) NOT NULL)`);
  const env = { REDIS_URL: redis.url, DATABASE_URL: stage.database.url };
  const [api, worker] = await Promise.all([start(stage, 'api', env), start(stage, 'worker', env)]);
  return {
    name: 'A Lua script and a queued message per request, archived row by row',
    durability:
      'Acknowledged from Redis (AOF, synced every second). End to end, every like is in a ZSET and in a synced SQL row.',
    url: api.url,
    pids: { API: [api.pid], Workers: [worker.pid], Redis: [redis.pid], SQL: [stage.database.pid] },
    async drained() {
      await until(async () => (await redis.call<number>('XLEN', 'likes')) === 0, { timeoutMs: MAX_DRAIN_MS });
    },
    tallies: async (board) => ({
      'the ZSET': zsetTally(await redis.call('ZRANGE', `scores:${board}`, 0, -1, 'WITHSCORES')),
      'the archive': await sqlTally(stage, 'SELECT item, COUNT(*) AS likes FROM archive GROUP BY item'),
    }),
  };
}
