import pg from 'pg';
import { OperatorError } from '../../domain/errors.ts';
import {
  blameByState,
  type Dialect,
  MAX_CONNECTIONS,
  MAX_IDLE_TRANSACTION_SECONDS,
  POOL_WAIT_MS,
  type Session,
} from './dialect.ts';
import { assignments, placeholders, quoted, type Row, type SqlValue } from './tables.ts';

const TYPES = { id: 'text', integer: 'bigint', real: 'double precision', text: 'text' };
const NUMBER_TYPES: number[] = [pg.types.builtins.INT8, pg.types.builtins.NUMERIC];

/** Turns each `?` outside quotes into `$1`, `$2`, …. */
function numbered(statement: string): string {
  let count = 0;
  return statement.replace(/'[^']*'|"[^"]*"|\?/g, (token) => (token === '?' ? `$${++count}` : token));
}

function sessionOn(client: pg.PoolClient, guardIdle: string): Session {
  return {
    async query(statement: string, parameters?: readonly SqlValue[]): Promise<Row[]> {
      const result = await client.query<Row>(
        parameters ? numbered(statement) : statement,
        parameters && [...parameters],
      );
      return result.rows ?? [];
    },
    async insert(table, rows, merge) {
      const types = Object.values(table.columns);
      const arrays = types.map((type, index) => `$${index + 1}::${TYPES[type]}[]`).join(', ');
      const stored = (column: string): string => `stored."${column}"`;
      const given = (column: string): string => `EXCLUDED."${column}"`;
      const tail = merge
        ? ` ON CONFLICT (${quoted(table.primaryKey)}) DO UPDATE SET ${assignments(table, merge, stored, given)}`
        : '';
      await client.query(
        `INSERT INTO ${table.name} AS stored (${quoted(Object.keys(table.columns))}) SELECT * FROM unnest(${arrays})${tail}`,
        types.map((_, index) => rows.map((row) => row[index])),
      );
    },
    async begin(kind) {
      await client.query(
        `BEGIN ISOLATION LEVEL ${kind === 'snapshot' ? 'REPEATABLE READ' : 'READ COMMITTED'}${guardIdle}`,
      );
    },
    release: (broken) => client.release(broken),
  };
}

/** What to add to BEGIN. PGlite has one backend for all connections, which a timeout would end for all of them. */
async function idleGuardFor(client: pg.PoolClient): Promise<string> {
  const { rows } = await client.query("SELECT version() AS version, current_setting('server_encoding') AS encoding");
  const { version, encoding } = rows[0];
  if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
    throw new OperatorError(
      `the database is encoded in ${encoding}, which cannot hold every id; create it with ENCODING 'UTF8'`,
    );
  }
  return /emscripten|wasm|pglite/i.test(version)
    ? ''
    : `; SET LOCAL idle_in_transaction_session_timeout = '${MAX_IDLE_TRANSACTION_SECONDS}s'`;
}

export function postgresDialect(url: string): Dialect {
  const pool = new pg.Pool({
    connectionString: url,
    max: MAX_CONNECTIONS,
    connectionTimeoutMillis: POOL_WAIT_MS,
    keepAlive: true,
    types: { getTypeParser: (type: number) => (NUMBER_TYPES.includes(type) ? Number : pg.types.getTypeParser(type)) },
  });
  // A connection that dies between statements says so by an event, which would end the process if nobody listened.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  let guardIdle: string | undefined;
  return {
    name: 'postgres',
    async connect() {
      const client = await pool.connect();
      try {
        guardIdle ??= await idleGuardFor(client);
      } catch (error) {
        client.release(true);
        throw error;
      }
      return sessionOn(client, guardIdle);
    },
    close: () => pool.end(),
    createTable({ name, columns, primaryKey, indexes = [] }) {
      const parts = Object.entries(columns).map(
        ([column, type]) => `"${column}" ${TYPES[type]}${type === 'id' ? ' COLLATE "C"' : ''}`,
      );
      return [
        `CREATE TABLE IF NOT EXISTS ${name} (${parts.join(', ')}, PRIMARY KEY (${quoted(primaryKey)}))`,
        ...indexes.map(
          (index, number) => `CREATE INDEX IF NOT EXISTS ${name}_i${number} ON ${name} (${quoted(index)})`,
        ),
      ];
    },
    replaceView: (view, table) => [`DROP VIEW IF EXISTS ${view}`, `CREATE VIEW ${view} AS SELECT * FROM ${table}`],
    beyond: (columns, direction, values) => [
      `(${quoted(columns)}) ${direction} (${placeholders(values)})`,
      [...values],
    ],
    via: () => '',
    everyColumn: () => '*',
    async exclusively(session, name, work) {
      await session.begin('write');
      await session.query('SELECT pg_advisory_xact_lock(hashtext(?))', [name]);
      await work();
      await session.query('COMMIT');
    },
    blame: (error) => blameByState(error instanceof pg.DatabaseError ? error.code : undefined),
  };
}
