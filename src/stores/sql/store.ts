import { causesOf, messageOf, OperatorError, Outage } from '../../domain/errors.ts';
import { Breaker } from '../breaker.ts';
import { type Finding, finding, warningsIn } from '../findings.ts';
import { within } from '../timing.ts';
import {
  type Dialect,
  type Purpose,
  type Session,
  STATEMENT_TIMEOUT_MS,
  type TransactionKind,
  type UrlContext,
} from './dialect.ts';
import type { Merge, Row, SqlValue, Table } from './tables.ts';

const MAX_WAITING_STATEMENTS = 2000;

/** The database refused a statement as such: retrying with other data will not help. */
export class BadStatement extends Error {}

/** Runs statements, alone or inside a transaction. */
export interface Sql {
  /** Whether the installation's tables are spread over Citus's workers, or are being. */
  readonly distributed: boolean;
  query<R = Row>(statement: string, parameters?: readonly SqlValue[]): Promise<R[]>;
  /** Inserts rows, given as values in the order of the table's columns. With `merge`, existing rows are updated. */
  insert(table: Table, rows: readonly (readonly SqlValue[])[], merge?: Merge): Promise<void>;
}

/** A pool of connections to MySQL or PostgreSQL. A failure that is the server's comes out as an {@link Outage}. */
export class SqlStore implements Sql {
  private readonly breaker = new Breaker();
  private waiting = 0;

  private constructor(readonly dialect: Dialect) {}

  /** Loads only the driver that the URL needs. Refuses a URL whose options it cannot honour. */
  static async open(url: string, context: UrlContext = {}): Promise<SqlStore> {
    return new SqlStore(
      url.startsWith('postgres')
        ? (await import('./postgres.ts')).postgresDialect(url, context)
        : (await import('./mysql.ts')).mysqlDialect(url, context),
    );
  }

  query<R = Row>(statement: string, parameters?: readonly SqlValue[]): Promise<R[]> {
    return this.withSession((session) => this.guarded(session).query<R>(statement, parameters));
  }

  insert(table: Table, rows: readonly (readonly SqlValue[])[], merge?: Merge): Promise<void> {
    return this.withSession((session) => this.guarded(session).insert(table, rows, merge));
  }

  transaction<T>(work: (sql: Sql) => Promise<T>, kind: TransactionKind = 'write'): Promise<T> {
    return this.withSession(async (session) => {
      const sql = this.guarded(session);
      await this.attempt(session.begin(kind));
      const result = await work(sql);
      await this.attempt(session.commit());
      return result;
    });
  }

  get distributed(): boolean {
    return this.dialect.cluster?.distributed ?? false;
  }

  /** Finds out whether the tables have begun to be distributed. It costs nothing on a server without Citus. */
  async noticeDistribution(sql: Pick<Session, 'query'> = this): Promise<void> {
    await this.dialect.cluster?.notice(sql);
  }

  /** Waits until each transaction that shows on one node shows on all that hold these tables. */
  async settle(tables: 'log' | 'projections', sql: Sql = this): Promise<void> {
    if (this.distributed) await this.dialect.cluster?.settle(sql, tables);
  }

  /** Runs schema changes one process at a time, and for as long as they take. */
  exclusively(name: string, work: (sql: Pick<Session, 'query'>) => Promise<void>): Promise<void> {
    return this.withSession((session) =>
      this.dialect.exclusively(session, name, () => work(session)).catch((error) => Promise.reject(this.blamed(error))),
    );
  }

  /** What a start must say about its connection, once a statement has run. */
  warnings(): string[] {
    return warningsIn(this.dialect.connectionFindings());
  }

  /** Checks the server, the connection and the user, and changes nothing. */
  async examine(purpose: Purpose = 'writes'): Promise<Finding[]> {
    try {
      return [...(await this.dialect.examine(this, purpose)), ...this.dialect.connectionFindings()];
    } catch (error) {
      const remedy = 'Check its URL, and that the database exists and is running.';
      return [finding.error('connection', `Cannot use the database: ${causesOf(error).at(-1)}. ${remedy}`)];
    }
  }

  async close(): Promise<void> {
    await within(STATEMENT_TIMEOUT_MS / 10, this.dialect.close(), 'The database').catch(() => undefined);
  }

  private async withSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.waiting >= MAX_WAITING_STATEMENTS) throw new Outage('overloaded', 'The database is not keeping up.');
    this.waiting++;
    const session = await this.breaker
      .attempt(() => this.dialect.connect())
      .catch((cause) => Promise.reject(new Outage('unavailable', 'The database is unreachable.', { cause })))
      .finally(() => this.waiting--);
    let broken = false;
    try {
      return await work(session);
    } catch (error) {
      // Closing the connection rolls back as well, and cannot hang.
      broken =
        error instanceof Outage ||
        (await this.attempt(session.query('ROLLBACK')).then(
          () => false,
          () => true,
        ));
      throw error;
    } finally {
      session.release(broken);
    }
  }

  private guarded(session: Session): Sql {
    return {
      distributed: this.distributed,
      query: <R>(statement: string, parameters?: readonly SqlValue[]) =>
        this.attempt(session.query(statement, parameters)) as Promise<R[]>,
      insert: async (table, rows, merge) => {
        if (rows.length > 0) await this.attempt(session.insert(table, rows, merge));
      },
    };
  }

  private attempt<T>(statement: Promise<T>): Promise<T> {
    return within(STATEMENT_TIMEOUT_MS, statement, 'The database').catch((error) => Promise.reject(this.blamed(error)));
  }

  private blamed(cause: unknown): unknown {
    const blame = this.dialect.blame(cause);
    if (blame === 'data' || cause instanceof Outage || cause instanceof OperatorError) return cause;
    return blame === 'statement'
      ? new BadStatement(messageOf(cause), { cause })
      : new Outage('unavailable', 'The database could not run a statement.', { cause });
  }
}
