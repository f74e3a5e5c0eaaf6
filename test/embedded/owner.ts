// Stands in for `plaudit start`: prints the stores' URLs, and on Ctrl-C writes to both before it stops them.
import { Redis } from 'ioredis';
import { startEmbedded } from '../../src/stores/embedded/index.ts';
import { query } from './support.ts';

const stores = await startEmbedded({ dataDir: process.argv[2], redis: true, sql: true, say: console.error });
process.once('SIGINT', async () => {
  const redis = new Redis(stores.redisUrl, { retryStrategy: null });
  await redis.set('last-word', 'said');
  await redis.quit();
  await query(stores.databaseUrl, 'CREATE TABLE last_word ()');
  await stores.stop();
});
console.log(JSON.stringify(stores));
