import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnTethered, type Tethered } from '../src/stores/embedded/tether.ts';
import { freePort } from '../test/support/servers/index.ts';
import { until } from '../test/support/until.ts';

const START_TIMEOUT_MS = 120_000;
const READY_LINE = { serve: 'API listening', work: 'Worker started' };

export interface Launch {
  entry: string;
  /** Each run of a process logs to a file whose path starts with this. */
  logFolder: string;
  env: Record<string, string>;
  onCrash(message: string): void;
}

/** One `plaudit serve` or `plaudit work`, which keeps its port over restarts. */
export class Member {
  private child?: Tethered;
  private runs = 0;

  private constructor(
    readonly command: 'serve' | 'work',
    private readonly port: number,
    private readonly launch: Launch,
  ) {}

  static async create(command: Member['command'], launch: Launch): Promise<Member> {
    return new Member(command, await freePort(), launch);
  }

  get url(): string {
    return `http://127.0.0.1:${this.port}`;
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  async start(): Promise<void> {
    const { entry, logFolder, env, onCrash } = this.launch;
    const logFile = join(logFolder, `${this.command}-${this.port}-${++this.runs}.log`);
    const inherited = Object.entries(process.env).filter(([name]) => !/^(PLAUDIT_|REDIS_|DATABASE_|HOST$)/.test(name));
    const child = spawnTethered(
      '/bin/sh',
      ['-c', 'exec "$@" >"$0" 2>&1', logFile, process.execPath, entry, this.command],
      { env: { ...Object.fromEntries(inherited), ...env, PORT: String(this.port) }, stopSignal: 'SIGKILL' },
    );
    this.child = child;
    const log = () => readFileSync(logFile, 'utf8');
    const crash = child.exited.then((how) => {
      if (this.child === child) onCrash(`plaudit ${this.command} ended with ${how}: ${log().slice(-500)}`);
    });
    const settled = () => !child.running() || log().includes(READY_LINE[this.command]);
    await until(settled, { timeoutMs: START_TIMEOUT_MS, what: `plaudit ${this.command} to start` });
    if (!child.running()) await crash.then(() => Promise.reject(new Error(`plaudit ${this.command} did not start.`)));
  }

  async kill(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    await child?.stop('SIGKILL');
  }

  signal(name: 'SIGSTOP' | 'SIGCONT'): void {
    if (this.child?.pid && this.child.running()) process.kill(this.child.pid, name);
  }
}
