import type { Finding } from '../findings.ts';
import type { Merge, Row, SqlValue, Table, TableShape } from './tables.ts';

/** How long a transaction may sit idle before the server ends it, so that a frozen process cannot keep row locks. */
export const MAX_IDLE_TRANSACTION_SECONDS = 8;
/** A connection that stays silent for this long is given up, or a black hole would hold a worker for ever. */
export const STATEMENT_TIMEOUT_MS = 15_000;
export const MAX_CONNECTIONS = 10;
export const CONNECT_TIMEOUT_MS = 1500;
/** Every connection may be busy, and PGlite serves one transaction at a time. */
export const POOL_WAIT_MS = 4 * CONNECT_TIMEOUT_MS;

/** What a URL is for. */
export interface UrlContext {
  /** The setting that holds it, for messages. By default DATABASE_URL. */
  variable?: string;
  /** That of the installation's tables. */
  prefix?: string;
}

export type Purpose = 'reads' | 'writes';

/**
 * - `partition`: writes only the log's tables, and only one partition's rows.
 * - `snapshot`: every statement sees the database as the first one did. On Citus that holds for each node by itself.
 * - `schema`: changes tables, for as long as that takes.
 */
export type TransactionKind = 'write' | 'partition' | 'snapshot' | 'schema';

/** A database that can spread tables over several nodes. */
export interface Cluster {
  /** Whether this installation uses them. */
  readonly distributed: boolean;
  /** Finds out whether it has begun to. */
  notice(sql: Pick<Session, 'query'>): Promise<void>;
  /** Waits until each transaction that shows on one node shows on all that hold these tables. */
  settle(sql: Pick<Session, 'query'>, tables: 'log' | 'projections'): Promise<void>;
}

/** A connection taken from the pool. Statements use `?` for parameters on both databases. */
export interface Session {
  query(statement: string, parameters?: readonly SqlValue[]): Promise<Row[]>;
  insert(table: Table, rows: readonly (readonly SqlValue[])[], merge?: Merge): Promise<void>;
  begin(kind: TransactionKind): Promise<void>;
  commit(): Promise<unknown>;
  release(broken: boolean): void;
}

/** All that differs between MySQL and PostgreSQL. */
export interface Dialect {
  name: 'mysql' | 'postgres';
  cluster?: Cluster;
  /** An expression for the database's own time, in Unix milliseconds. */
  nowMs: string;
  /** Fails with an OperatorError where trying again cannot help. */
  connect(): Promise<Session>;
  /** How the first connection differs from what the URL might lead one to expect: its TLS, and the schema. */
  connectionFindings(): Finding[];
  /** Reads the server's version and settings, and the user's privileges. */
  examine(sql: Pick<Session, 'query'>, purpose: Purpose): Promise<Finding[]>;
  close(): Promise<void>;
  createTable(table: Table): string[];
  /** Adds one of the table's columns, unless it is there. */
  addColumn(session: Pick<Session, 'query'>, table: Table, column: string): Promise<void>;
  /** Keeps the grants on the view, and where the columns allow it the views that depend on it. */
  replaceView(view: string, table: string): string[];
  /** A condition for keyset paging that the planner can serve from an index on `columns`. */
  beyond(columns: readonly string[], direction: '<' | '>', values: readonly SqlValue[]): [string, SqlValue[]];
  /** Follows a table's name in keyset queries: `PRIMARY`, `i<n>` for a table's nth index, or an index's own name. */
  via(index: string): string;
  /** Selects all of a table's columns, in the way that is cheapest to read. */
  everyColumn(table: TableShape): string;
  /** Runs `work` while no other process can run work under the same name. */
  exclusively(session: Session, name: string, work: () => Promise<void>): Promise<void>;
  /** `data`: the values were refused. `statement`: the SQL was. `outage`: neither is at fault. */
  blame(error: unknown): 'data' | 'statement' | 'outage';
}

/** Blame by SQLSTATE class, which both databases report. */
export function blameByState(state: unknown): ReturnType<Dialect['blame']> {
  if (typeof state !== 'string') return 'outage';
  if (/^(21|22|23|45|P0001|54000)/.test(state)) return 'data';
  return state.startsWith('42') ? 'statement' : 'outage';
}

export function propertyOf(error: unknown, name: string): unknown {
  return error instanceof Error ? Reflect.get(error, name) : undefined;
}
