import { createPool, type Pool, type RowDataPacket } from 'mysql2/promise';
import {
  startCluster,
  startMariadb,
  startRedis,
  type TestRedis,
  type TestServer,
} from '../../test/support/servers/index.ts';
import type { Options } from '../options.ts';
import type { Report } from './report.ts';

export const REDIS_ARGS = ['--appendonly', 'yes', '--appendfsync', 'everysec'];
export const MARIADB_ARGS = [
  '--innodb-flush-log-at-trx-commit=1',
  '--innodb-buffer-pool-size=2G',
  '--innodb-log-file-size=1G',
];
/** A smoke run stores this many times less. */
const SMOKE_DIVISOR = 100;
const SMOKE_CONNECTIONS = 8;
const CONNECTIONS = 128;

export type Row = (stage: Stage) => Promise<void>;

export const startDatabase = (): Promise<TestServer> => startMariadb({ args: MARIADB_ARGS });

/** What one row runs on: an empty database, and whatever it starts. All of that ends with the row. */
export class Stage {
  readonly redisNodes: TestRedis[] = [];
  private readonly cleanups: (() => unknown)[] = [];
  private readonly sql: Pool;
  private prefixes = 0;

  constructor(
    readonly name: string,
    readonly database: TestServer,
    readonly options: Options,
    readonly report: Report,
  ) {
    this.sql = createPool({ uri: database.url, decimalNumbers: true });
  }

  get connections(): number {
    return this.options.smoke ? SMOKE_CONNECTIONS : CONNECTIONS;
  }

  sized(count: number): number {
    return this.options.smoke ? Math.ceil(count / SMOKE_DIVISOR) : count;
  }

  newPrefix(): string {
    return `bench${++this.prefixes}`;
  }

  async query<T>(statement: string, values: unknown[] = []): Promise<T[]> {
    return (await this.sql.query<(T & RowDataPacket)[]>(statement, values))[0];
  }

  /** Each side has a Redis of its own, so that none pays for rewriting another's AOF. */
  async startRedis(): Promise<TestRedis> {
    const redis = await startRedis({ args: REDIS_ARGS });
    this.redisNodes.push(redis);
    this.defer(() => redis.stop());
    return redis;
  }

  async startCluster(): Promise<{ nodes: TestRedis[]; env: Record<string, string> }> {
    const cluster = await startCluster({ masters: 3, replicas: 0, args: REDIS_ARGS });
    this.redisNodes.push(...cluster.nodes);
    this.defer(() => cluster.stop());
    return cluster;
  }

  defer(cleanup: () => unknown): void {
    this.cleanups.unshift(cleanup);
  }

  async close(): Promise<void> {
    for (const cleanup of this.cleanups) await cleanup();
    await this.sql.query('CREATE OR REPLACE DATABASE plaudit');
    await this.sql.end();
  }
}
