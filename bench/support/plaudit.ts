import { setTimeout as sleep } from 'node:timers/promises';
import { chunks, range } from '../../src/domain/collections.ts';
import type { Status } from '../../src/telemetry/status-schema.ts';
import { release1 } from '../../test/support/release.ts';
import type { TestRedis } from '../../test/support/servers/index.ts';
import { until } from '../../test/support/until.ts';
import { type Env, type Finished, runNode, type Server, startNode } from './processes.ts';
import { printCommandStats } from './redis-stats.ts';
import type { Stage } from './stage.ts';
import { type System, sqlTally, type Tally } from './system.ts';
import { API_KEY, BOARD } from './wrk.ts';

const ADMIN_KEY = 'bench-admin-key-0123456789abcdef01234567';
const MAX_DRAIN_MS = 600_000;
const MIN_POLL_MS = 15;
const MAX_POLL_MS = 1000;
/** Faster than any worker, so the pause ends before the lag does, while a long drain is disturbed by few polls. */
const POLL_EVENTS_PER_MS = 200;
const LOOKUP_IDS = 100;

export interface Deployment {
  name?: string;
  workers?: number;
  /** The projections that the workers run. By default all. */
  only?: string[];
  cluster?: boolean;
  env?: Env;
  /** The command. By default this checkout's build. */
  entry?: string;
  /** The API and one worker are one process, whose CPU counts as the API's. */
  together?: boolean;
}

/** The built product: one API process and its workers, with a board of likes. */
export class Plaudit implements System {
  readonly durability =
    'Acknowledged from Redis (AOF, synced every second), or with `wait=archived` after a synced SQL commit. End to end, every like is in the SQL log and every other projection.';
  url = '';
  private api?: Server;
  private workers: Server[] = [];
  private only?: string[];
  private profiles = 0;

  private constructor(
    private readonly stage: Stage,
    readonly name: string,
    readonly prefix: string,
    readonly redisNodes: TestRedis[],
    readonly env: Env,
    private readonly entry: string,
  ) {}

  static async start(
    stage: Stage,
    { name = 'Plaudit', workers = 1, only, cluster, env, together, entry = 'dist/src/cli/main.js' }: Deployment = {},
  ): Promise<Plaudit> {
    const redis = cluster
      ? await stage.startCluster()
      : await stage.startRedis().then((node) => ({ nodes: [node], env: { REDIS_URL: node.url } }));
    const prefix = stage.newPrefix();
    const plaudit = new Plaudit(
      stage,
      name,
      prefix,
      redis.nodes,
      {
        ...redis.env,
        DATABASE_URL: stage.database.url,
        PORT: '0',
        PLAUDIT_PREFIX: prefix,
        PLAUDIT_ADMIN_KEYS: ADMIN_KEY,
        PLAUDIT_API_KEYS: API_KEY,
        ...env,
      },
      entry,
    );
    if (stage.options.profile) for (const node of redis.nodes) stage.defer(() => printCommandStats(node, name));
    [[plaudit.api, plaudit.url]] = await Promise.all([
      startNode(stage, plaudit.nodeArgs([together ? 'start' : 'serve']), plaudit.env, /ready at (http:\/\/[\d.]+:\d+)/),
      plaudit.spawnWorkers(together ? 0 : workers, only),
    ]);
    await plaudit.createBoard(BOARD);
    if (workers > 0) await plaudit.balanced();
    return plaudit;
  }

  static async release1(stage: Stage): Promise<Plaudit> {
    return Plaudit.start(stage, { name: 'Release 1', entry: (await release1()).entry });
  }

  get pids(): Record<'API' | 'Workers' | 'Redis' | 'SQL', number[]> {
    return {
      API: this.api ? [this.api.pid] : [],
      Workers: this.workers.map(({ pid }) => pid),
      Redis: this.redisNodes.map(({ pid }) => pid),
      SQL: [this.stage.database.pid],
    };
  }

  async call<T>(method: string, path: string, body?: object): Promise<T> {
    const headers = { authorization: `Bearer ${ADMIN_KEY}`, ...(body && { 'content-type': 'application/json' }) };
    const response = await fetch(this.url + path, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
    return response.json();
  }

  async createBoard(board: string): Promise<void> {
    await this.call('PUT', `/v1/boards/${board}`, { mode: 'like' });
  }

  status(): Promise<Status> {
    return this.call('GET', '/v1/status');
  }

  async drained(): Promise<void> {
    for (const deadline = performance.now() + MAX_DRAIN_MS; performance.now() < deadline; ) {
      const lag = Math.max(...this.running(await this.status()).map((projection) => projection.lag ?? 1));
      if (lag === 0) return;
      const ended = this.workers.find((worker) => !worker.running());
      if (ended) throw new Error(`A worker ended:\n${ended.output()}`);
      await sleep(Math.min(MAX_POLL_MS, Math.max(MIN_POLL_MS, lag / POLL_EVENTS_PER_MS)));
    }
    throw new Error(`The lag did not reach 0 in ${MAX_DRAIN_MS} ms.`);
  }

  async tallies(board: string, items: number): Promise<Record<string, Tally>> {
    return { 'the SQL log': await this.logged(board), 'the counts': await this.counted(board, items) };
  }

  logged(board: string): Promise<Tally> {
    const statement = `SELECT item, SUM(value - previous) AS likes FROM ${this.prefix}_events USE INDEX ()
      WHERE board = ? AND type = 'vote.cast' GROUP BY item`;
    return sqlTally(this.stage, statement, [board]);
  }

  async counted(board: string, items: number): Promise<Tally> {
    const tally: Tally = new Map();
    for (const ids of chunks(
      range(items).map((index) => `i${index + 1}`),
      LOOKUP_IDS,
    )) {
      const page = await this.call<{ items: { item: string; up: number }[] }>('POST', `/v1/boards/${board}/lookup`, {
        ids,
      });
      for (const { item, up } of page.items) tally.set(item, up);
    }
    return tally;
  }

  async startWorker(env: Env): Promise<void> {
    await this.spawnWorkers(1, this.only, env);
    await this.balanced();
  }

  async stopWorkers(): Promise<void> {
    await Promise.all(this.workers.splice(0).map((worker) => worker.stop()));
  }

  command(args: string[], onLine?: (line: string) => void): Promise<Finished> {
    return runNode(this.nodeArgs(args), this.env, onLine);
  }

  private running({ projections }: Status): Status['projections'] {
    return projections.filter(({ name }) => this.only?.includes(name) ?? true);
  }

  private async spawnWorkers(count: number, only?: string[], env: Env = {}): Promise<void> {
    this.only = only;
    const args = ['work', ...(only ? ['--only', only.join(',')] : [])];
    const start = () => startNode(this.stage, this.nodeArgs(args), { ...this.env, ...env }, /Worker started/);
    this.workers = (await Promise.all(range(count).map(start))).map(([worker]) => worker);
  }

  /** Waits until each worker holds its share of the leases, so that no run includes a hand-over. */
  private async balanced(): Promise<void> {
    const isFair = ({ partitions }: Status['projections'][number]): boolean =>
      partitions.every(({ holder }) => {
        const share = partitions.filter((other) => other.holder === holder).length;
        return holder !== null && share <= Math.ceil(partitions.length / Math.max(1, this.workers.length));
      });
    await until(async () => this.running(await this.status()).every(isFair), {
      what: 'the workers to share the leases',
    });
    await this.drained();
  }

  private nodeArgs(args: string[]): string[] {
    const { profile } = this.stage.options;
    const file = `${this.stage.name}-${this.prefix}-${args[0]}-${++this.profiles}.cpuprofile`;
    const flags = profile ? ['--cpu-prof', `--cpu-prof-dir=${profile}`, `--cpu-prof-name=${file}`] : [];
    return [...flags, this.entry, ...args];
  }
}
