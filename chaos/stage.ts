import { type Status, statusSchema } from '../src/service/status-schema.ts';
import { apiAt } from '../test/support/api.ts';
import type { TestServer } from '../test/support/servers/index.ts';
import { until } from '../test/support/until.ts';
import { type Audit, audit } from './audit/audit.ts';
import { Clients, ITEMS } from './clients.ts';
import { Member } from './fleet.ts';
import { BOARDS, Ledger } from './ledger.ts';
import type { Random } from './random.ts';

export const PARTITIONS = 16;

const OWNERS = 4;
const CATCH_UP_TIMEOUT_MS = 90_000;
const ITEM_AGE_STEP_MS = 60_000;

export interface Setting {
  random: Random;
  prefix: string;
  entry: string;
  logFolder: string;
  short: boolean;
  /** A running SQL server, which the scenarios share. */
  database(dialect: 'mysql' | 'postgres'): Promise<TestServer>;
}

interface Cast {
  databaseUrl: string;
  env: Record<string, string>;
  apis?: number;
  workers?: number;
}

/** One installation under load, for a scenario to strike. */
export class Stage {
  readonly ledger = new Ledger();
  readonly members: Member[] = [];
  readonly recoveriesMs: number[] = [];
  clients = new Clients([], this.ledger);
  databaseUrl = '';
  private readonly owned: { stop(): Promise<unknown> }[] = [];

  constructor(readonly setting: Setting) {}

  /** Stops a server or a proxy when the scenario ends. */
  async own<T extends { stop(): Promise<unknown> }>(starting: Promise<T>): Promise<T> {
    const started = await starting;
    this.owned.push(started);
    return started;
  }

  /** Starts the processes, creates the boards and items, and sets the clients going. */
  async open({ databaseUrl, env, apis = 2, workers = 2 }: Cast): Promise<void> {
    const { prefix, entry, logFolder, random } = this.setting;
    this.databaseUrl = databaseUrl;
    const launch = {
      entry,
      logFolder,
      onCrash: (message: string) => this.ledger.complaints.push(message),
      env: {
        DATABASE_URL: databaseUrl,
        PLAUDIT_PREFIX: prefix,
        PLAUDIT_PARTITIONS: String(PARTITIONS),
        // So that trimming, reading from the archive and eviction all take part in a run this small.
        PLAUDIT_STREAM_TAIL: '20',
        PLAUDIT_VOTER_IDLE_SECONDS: '2',
        ...env,
      },
    };
    for (let index = 0; index < apis + workers; index++) {
      this.members.push(await Member.create(index < apis ? 'serve' : 'work', launch));
    }
    await Promise.all(this.members.map((member) => member.start()));

    const put = (path: string, body: object) => until(() => apiAt(this.apiUrl).ok('PUT', `/v1/boards/${path}`, body));
    for (const [board, mode] of Object.entries(BOARDS)) {
      await put(board, { mode });
      const register = (item: string, index: number) =>
        put(`${board}/items/${item}`, {
          owner: `owner-${board}-${index % OWNERS}`,
          createdAt: Date.now() - index * ITEM_AGE_STEP_MS,
        });
      await Promise.all(ITEMS.map(register));
    }
    const urls = this.running('serve').map(({ url }) => url);
    this.clients = new Clients(urls, this.ledger);
    this.clients.start(random.fork('clients'));
    await this.clients.progress(5);
    await this.caughtUp();
    // Processes that are still warming up are not what is being measured.
    this.ledger.longestRequestMs = 0;
  }

  running(command: Member['command']): Member[] {
    return this.members.filter((member) => member.command === command);
  }

  /** Records that a promise of the scenario was broken, or that its fault did not strike. */
  demand(holds: boolean, otherwise: string): void {
    if (!holds) this.ledger.complaints.push(otherwise);
  }

  /** Waits until every client is served again and every projection shows those writes, and records how long it took. */
  async recover(since = performance.now()): Promise<void> {
    await this.clients.progress();
    await this.caughtUp();
    this.recoveriesMs.push(performance.now() - since);
  }

  /** Waits until the named projections, or all, have applied what the log holds now. */
  async caughtUp(...names: string[]): Promise<void> {
    let heads: Status['partitions'] | undefined;
    const reached = async () => {
      const { partitions, projections } = await this.status();
      if (partitions.some(({ open }) => !open)) throw new Error('A partition is closed');
      if (heads?.some(({ epoch }, index) => epoch !== partitions[index]?.epoch)) heads = undefined;
      heads ??= partitions;
      for (const { name, fault, partitions: places } of projections) {
        if (names.length > 0 && !names.includes(name)) continue;
        const behind = places.find(({ partition, checkpoint }) => (checkpoint ?? -1) < (heads?.[partition]?.head ?? 0));
        if (fault || behind) throw new Error(`${name}: ${fault ?? JSON.stringify(behind)}`);
      }
      return true;
    };
    await until(reached, { timeoutMs: CATCH_UP_TIMEOUT_MS, what: 'the projections to catch up' });
  }

  async status(): Promise<Status> {
    return statusSchema.parse(await apiAt(this.apiUrl).ok('GET', '/v1/status'));
  }

  async audit(): Promise<Audit> {
    await this.caughtUp();
    for (const { name, deadLetters } of (await this.status()).projections) {
      this.demand(deadLetters === 0, `${name} has ${deadLetters} dead letters`);
    }
    return audit({ apiUrl: this.apiUrl, databaseUrl: this.databaseUrl, prefix: this.setting.prefix }, this.ledger);
  }

  async close(): Promise<void> {
    await Promise.all([this.clients.abandon(), ...this.members.map((member) => member.kill())]);
    await Promise.all(this.owned.map((each) => each.stop()));
  }

  get apiUrl(): string {
    return this.running('serve')[0]?.url ?? '';
  }
}

export interface Scenario {
  name: string;
  /** Whether the short run includes it. */
  short?: boolean;
  /** Whether writes that were acknowledged, but not as archived, may be lost. */
  mayLose?: boolean;
  /** Opens the stage and strikes. Returns what it did, for the report. */
  run(stage: Stage): Promise<string>;
}
