export { freePort } from '../../../src/stores/embedded/free-port.ts';
export { findChromium, findWrk } from './binaries.ts';
export { type ClusterNode, startCluster, type TestCluster } from './cluster.ts';
export { startMariadb } from './mariadb.ts';
export { startPostgres } from './postgres.ts';
export { startRedis, type TestRedis } from './redis.ts';
export { startSentinel, type TestSentinel } from './sentinel.ts';
export type { TestServer } from './server.ts';
export { tempDir } from './temp-dir.ts';
