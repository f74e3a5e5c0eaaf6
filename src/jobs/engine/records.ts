import { createHash, randomUUID } from 'node:crypto';
import { nth } from '../../domain/collections.ts';
import { Outage } from '../../domain/errors.ts';
import type { Sql } from '../../stores/sql/store.ts';
import { placeholders, type SqlValue } from '../../stores/sql/tables.ts';
import type { Stores } from '../../stores/stores.ts';
import { type JobProgress, SHARED } from './kind.ts';

const MAX_RUNNING_JOBS = 10_000;
/** How many of the oldest running jobs are looked through for one that can be taken. */
const MAX_CANDIDATES = 200;
/** A job that kills its process would otherwise kill every worker in turn, for ever. */
const MAX_DEATHS_IN_ONE_STEP = 20;
const KEEP_FINISHED_MS = 30 * 86_400_000;
const WAITING: JobProgress = { phase: 'waiting', done: 0, total: null };
const ENDED = 'subject = NULL, params = NULL, claims = NULL, place = NULL, holder = NULL';

export interface JobRecord {
  id: string;
  kind: string;
  state: 'running' | 'done' | 'failed';
  progress: JobProgress;
  result?: unknown;
  error?: string;
  startedAt: number;
  finishedAt?: number;
}

export interface JobRequest {
  kind: string;
  params: unknown;
  claims: string[];
}

/** A job that this process holds. */
export interface Lease {
  id: string;
  holder: string;
  kind: string;
  params: unknown;
  place: unknown;
}

export class LeaseLost extends Error {}

interface StoredRecord extends Pick<JobRecord, 'id' | 'kind' | 'state'> {
  progress: string;
  result: string | null;
  error: string | null;
  started_at: number;
  finished_at: number | null;
}

interface Candidate extends Pick<JobRecord, 'id' | 'kind'> {
  params: string;
  claims: string;
  attached: number;
  holder: string | null;
  lease_left: number;
  started_at: number;
  deaths: number;
}

/** The table of jobs, with their leases. It lies in SQL, so that a job outlives any loss of Redis. */
export class JobRecords {
  readonly table: string;
  private readonly now: string;

  constructor(private readonly stores: Stores) {
    this.table = `${stores.prefix}_jobs`;
    this.now = stores.sql.dialect.nowMs;
  }

  /** Returns the id of the running job, if the same request is still the latest on its first claim. */
  add({ kind, params, claims }: JobRequest): Promise<string> {
    const subject = createHash('sha256')
      .update(JSON.stringify([kind, params]))
      .digest('hex');
    return this.inTurn(async (sql) => {
      const running = await sql.query<{ id: string; subject: string | null; claims: string; started_at: number }>(
        `SELECT id, subject, claims, started_at FROM ${this.table} WHERE state = 'running' ORDER BY started_at, id`,
      );
      const latest = running.findLast(
        (job) => job.subject === subject || overlap(JSON.parse(job.claims), claims.slice(0, 1)),
      );
      if (latest?.subject === subject) return latest.id;
      if (running.length >= MAX_RUNNING_JOBS)
        throw new Outage('overloaded', `${MAX_RUNNING_JOBS} jobs are waiting. See that a worker runs, and try again.`);
      return this.insert(sql, { kind, params, claims }, subject, (running.at(-1)?.started_at ?? 0) + 1, null, 0);
    });
  }

  /** Records a job that ends with this process, because it runs code that only this process has loaded. */
  async attach(kind: string, params: unknown, leaseMs: number): Promise<Lease> {
    const holder = randomUUID();
    const id = await this.insert(this.stores.sql, { kind, params, claims: [] }, null, 0, holder, leaseMs);
    return { id, holder, kind, params, place: undefined };
  }

  async find(id: string): Promise<JobRecord | undefined> {
    return (await this.select('id = ?', [id], 1))[0];
  }

  /** Newest first. */
  list(kinds: readonly string[], limit: number, state?: string, before?: [number, string]): Promise<JobRecord[]> {
    if (kinds.length === 0) return Promise.resolve([]);
    const conditions: [string, SqlValue[]][] = [[`kind IN (${placeholders(kinds)})`, [...kinds]]];
    if (state) conditions.push(['state = ?', [state]]);
    if (before) conditions.push(this.stores.sql.dialect.beyond(['started_at', 'id'], '<', before));
    const where = conditions.map(([condition]) => condition).join(' AND ');
    const values = conditions.flatMap(([, given]) => given);
    return this.select(where, values, limit);
  }

  /** Takes the oldest job that nobody holds, that waits for no other, and that the caller wants. */
  async take(
    leaseMs: number,
    wants: (job: { kind: string; params: unknown; startedAt: number }) => boolean,
  ): Promise<Lease | undefined> {
    const choose = (jobs: Candidate[]): Candidate | undefined => {
      const claimed = jobs.map(({ claims }): string[] => JSON.parse(claims));
      return jobs.find(
        (job, index) =>
          job.lease_left <= 0 &&
          (job.attached === 1 ||
            (!overlap(claimed.slice(0, index).flat(), nth(claimed, index)) &&
              wants({ kind: job.kind, params: JSON.parse(job.params), startedAt: job.started_at }))),
      );
    };
    if (!choose(await this.candidates(this.stores.sql))) return undefined;
    return this.inTurn(async (sql) => {
      const job = choose(await this.candidates(sql));
      if (!job) return undefined;
      // Its holder may have woken, and be saving a step just now.
      const [locked] = await sql.query<{ place: string | null }>(
        `SELECT place FROM ${this.table} WHERE id = ? AND state = 'running' AND lease_until <= ${this.now} FOR UPDATE`,
        [job.id],
      );
      if (!locked) return undefined;
      const deaths = job.deaths + (job.holder ? 1 : 0);
      if (job.attached === 1 || deaths >= MAX_DEATHS_IN_ONE_STEP) {
        const error = job.attached
          ? 'The command that ran it has ended. Run it again.'
          : `${deaths} processes ended within one step of it. See their logs, and start it again.`;
        return void (await this.end(sql, job.id, { error }));
      }
      const holder = randomUUID();
      await sql.query(`UPDATE ${this.table} SET holder = ?, deaths = ?, lease_until = ${this.now} + ? WHERE id = ?`, [
        holder,
        deaths,
        leaseMs,
        job.id,
      ]);
      const place = locked.place === null ? undefined : JSON.parse(locked.place);
      return { id: job.id, holder, kind: job.kind, params: JSON.parse(job.params), place };
    });
  }

  /** Renews the lease, in one transaction with `step` and the place that it returns. */
  hold(lease: Lease, leaseMs: number, progress: JobProgress, step?: (sql: Sql) => Promise<unknown>): Promise<void> {
    return this.asHolder(lease, async (sql) => {
      const place = step ? [JSON.stringify(await step(sql))] : [];
      await sql.query(
        `UPDATE ${this.table} SET ${step ? 'place = ?, deaths = 0, ' : ''}progress = ?, lease_until = ${this.now} + ? WHERE id = ?`,
        [...place, JSON.stringify(progress), leaseMs, lease.id],
      );
    });
  }

  /** Lets any process go on with the job, after a while. */
  handBack(lease: Lease, afterMs: number, progress: JobProgress): Promise<void> {
    return this.asHolder(lease, (sql) =>
      sql.query(`UPDATE ${this.table} SET holder = NULL, progress = ?, lease_until = ${this.now} + ? WHERE id = ?`, [
        JSON.stringify(progress),
        afterMs,
        lease.id,
      ]),
    );
  }

  async finish(lease: Lease, outcome: { result: unknown } | { error: string }, progress: JobProgress): Promise<void> {
    await this.asHolder(lease, async (sql) => {
      await sql.query(`UPDATE ${this.table} SET progress = ? WHERE id = ?`, [JSON.stringify(progress), lease.id]);
      await this.end(sql, lease.id, outcome);
    });
    await this.stores.sql.query(`DELETE FROM ${this.table} WHERE started_at < ? AND finished_at < ?`, [
      this.stores.clock() - KEEP_FINISHED_MS,
      this.stores.clock() - KEEP_FINISHED_MS,
    ]);
  }

  private end(sql: Sql, id: string, outcome: { result: unknown } | { error: string }): Promise<unknown> {
    return sql.query(
      `UPDATE ${this.table} SET ${ENDED}, state = ?, result = ?, error = ?, finished_at = ? WHERE id = ?`,
      [
        ...('error' in outcome
          ? ['failed', null, outcome.error]
          : ['done', JSON.stringify(outcome.result ?? {}), null]),
        this.stores.clock(),
        id,
      ],
    );
  }

  /** Starts are at least a millisecond apart, so that their order holds whatever the clocks say. */
  private async insert(
    sql: Sql,
    { kind, params, claims }: JobRequest,
    subject: string | null,
    notBefore: number,
    holder: string | null,
    leaseMs: number,
  ): Promise<string> {
    const id = randomUUID();
    await sql.query(
      `INSERT INTO ${this.table} (id, kind, state, subject, params, claims, progress, attached, holder, lease_until, deaths, started_at)
       VALUES (?, ?, 'running', ?, ?, ?, ?, ?, ?, ${this.now} + ?, 0, ?)`,
      [
        ...[id, kind, subject],
        ...[params, claims, WAITING].map((value) => JSON.stringify(value)),
        ...[holder ? 1 : 0, holder, leaseMs, Math.max(this.stores.clock(), notBefore)],
      ],
    );
    return id;
  }

  private candidates(sql: Sql): Promise<Candidate[]> {
    return sql.query<Candidate>(
      `SELECT id, kind, params, claims, attached, holder, deaths, started_at, lease_until - ${this.now} AS lease_left
       FROM ${this.table} WHERE state = 'running' ORDER BY started_at, id LIMIT ${MAX_CANDIDATES}`,
    );
  }

  private async select(where: string, values: SqlValue[], limit: number): Promise<JobRecord[]> {
    const rows = await this.stores.sql.query<StoredRecord>(
      `SELECT id, kind, state, progress, result, error, started_at, finished_at FROM ${this.table}
       WHERE ${where} ORDER BY started_at DESC, id DESC LIMIT ${limit}`,
      values,
    );
    return rows.map(({ id, kind, state, progress, result, error, started_at, finished_at }) => ({
      id,
      kind,
      state,
      progress: JSON.parse(progress),
      result: result === null ? undefined : JSON.parse(result),
      error: error ?? undefined,
      startedAt: started_at,
      finishedAt: finished_at ?? undefined,
    }));
  }

  /** Starting and taking look at all running jobs, so they take turns on the installation's one row. */
  private inTurn<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    return this.stores.sql.transaction(async (sql) => {
      await sql.query(`SELECT singleton FROM ${this.stores.prefix}_installation FOR UPDATE`);
      return work(sql);
    });
  }

  private asHolder({ id, holder }: Lease, work: (sql: Sql) => Promise<unknown>): Promise<void> {
    return this.stores.sql.transaction(async (sql) => {
      const [row] = await sql.query(`SELECT holder FROM ${this.table} WHERE id = ? FOR UPDATE`, [id]);
      if (row?.holder !== holder) throw new LeaseLost('Another process has taken the job over.');
      await work(sql);
    });
  }
}

function overlap(some: readonly string[], others: readonly string[]): boolean {
  return some.some((claim) =>
    claim.startsWith(SHARED)
      ? others.includes(claim.slice(SHARED.length))
      : others.includes(claim) || others.includes(SHARED + claim),
  );
}
