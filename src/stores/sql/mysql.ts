import mysql, { type PoolConnection, type RowDataPacket } from 'mysql2/promise';
import { nth } from '../../domain/collections.ts';
import { OperatorError } from '../../domain/errors.ts';
import { within } from '../timing.ts';
import {
  blameByState,
  CONNECT_TIMEOUT_MS,
  type Dialect,
  MAX_CONNECTIONS,
  MAX_IDLE_TRANSACTION_SECONDS,
  POOL_WAIT_MS,
  propertyOf,
  type Session,
} from './dialect.ts';
import { assignments, quoted, type Row, type SqlValue } from './tables.ts';

// The usual collations fold case and ignore trailing spaces, so ids are stored as bytes.
const TYPES = { id: 'VARBINARY(255)', integer: 'BIGINT', real: 'DOUBLE', text: 'MEDIUMBLOB' };

/** Statements stay below this, which is a quarter of the smallest default max_allowed_packet. */
const MAX_STATEMENT_CHARACTERS = 1_000_000;
const MAX_LOCK_WAIT_SECONDS = 10;
/** "Incorrect value" and "no default value" concern the data, but come with the general SQLSTATE. */
const DATA_ERRNOS: unknown[] = [1265, 1364, 1366];

// A fixed sql_mode: NO_BACKSLASH_ESCAPES on the server would turn escaped text into SQL. READ COMMITTED: no gap locks.
const SESSION_SETUP = [
  `SET SESSION sql_mode = 'STRICT_ALL_TABLES,ANSI_QUOTES,NO_ENGINE_SUBSTITUTION', wait_timeout = ${MAX_IDLE_TRANSACTION_SECONDS}, innodb_lock_wait_timeout = ${MAX_LOCK_WAIT_SECONDS}, autocommit = 1`,
  'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
];

function literal(value: SqlValue): string {
  return typeof value === 'number' && Number.isFinite(value) ? String(value) : mysql.escape(value);
}

function sessionOn(connection: PoolConnection): Session {
  const query = async (statement: string, parameters?: readonly SqlValue[]): Promise<Row[]> => {
    const [rows, fields] = await connection.query<RowDataPacket[]>(statement, parameters && [...parameters]);
    if (!Array.isArray(rows)) return [];
    for (const { name, characterSet } of fields) {
      if (characterSet !== mysql.Charsets.BINARY) continue;
      for (const row of rows) if (Buffer.isBuffer(row[name])) row[name] = row[name].toString();
    }
    return rows;
  };
  return {
    query,
    async insert(table, rows, merge) {
      const head = `INSERT INTO ${table.name} (${quoted(Object.keys(table.columns))}) VALUES `;
      const stored = (column: string): string => `"${column}"`;
      const given = (column: string): string => `VALUES("${column}")`;
      const tail = merge ? ` ON DUPLICATE KEY UPDATE ${assignments(table, merge, stored, given)}` : '';
      let values = '';
      for (const [index, row] of rows.entries()) {
        values += `${values && ','}(${row.map(literal).join(',')})`;
        if (values.length < MAX_STATEMENT_CHARACTERS && index < rows.length - 1) continue;
        await query(head + values + tail);
        values = '';
      }
    },
    async begin(kind) {
      if (kind === 'snapshot') await query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ');
      await query('START TRANSACTION');
    },
    release: (broken) => (broken ? connection.destroy() : connection.release()),
  };
}

export function mysqlDialect(url: string): Dialect {
  const pool = mysql.createPool({
    uri: url.replace(/^mariadb:/, 'mysql:'),
    connectionLimit: MAX_CONNECTIONS,
    // Closed here before the server's wait_timeout closes them. The pool only does so when maxIdle is below the limit.
    maxIdle: MAX_CONNECTIONS - 1,
    idleTimeout: (MAX_IDLE_TRANSACTION_SECONDS * 1000) / 2,
    connectTimeout: CONNECT_TIMEOUT_MS,
    charset: 'utf8mb4',
    decimalNumbers: true,
    trace: false,
  });
  const prepared = new WeakSet<object>();
  return {
    name: 'mysql',
    async connect() {
      // The pool's own queue has no time limit.
      const taking = pool.getConnection();
      const connection = await within(POOL_WAIT_MS, taking, 'The database').catch((error) => {
        taking.then((late) => late.release()).catch(() => undefined);
        throw error;
      });
      if (!prepared.has(connection.connection)) {
        try {
          for (const sql of SESSION_SETUP) await connection.query({ sql, timeout: CONNECT_TIMEOUT_MS });
        } catch (error) {
          connection.destroy();
          throw error;
        }
        prepared.add(connection.connection);
      }
      return sessionOn(connection);
    },
    close: () => pool.end(),
    createTable({ name, columns, primaryKey, indexes = [] }) {
      const parts = [
        ...Object.entries(columns).map(([column, type]) => `"${column}" ${TYPES[type]}`),
        `PRIMARY KEY (${quoted(primaryKey)})`,
        ...indexes.map((index, number) => `INDEX i${number} (${quoted(index)})`),
      ];
      return [`CREATE TABLE IF NOT EXISTS ${name} (${parts.join(', ')}) ENGINE = InnoDB ROW_FORMAT = DYNAMIC`];
    },
    replaceView: (view, table) => [`CREATE OR REPLACE VIEW ${view} AS SELECT * FROM ${table}`],
    // MySQL scans for a row comparison, but finds the range in its expansion.
    beyond(columns, direction, values) {
      const terms = columns.map((_, last) =>
        columns
          .slice(0, last + 1)
          .map((column, index) => `"${column}" ${index < last ? '=' : direction} ?`)
          .join(' AND '),
      );
      return [`((${terms.join(') OR (')}))`, columns.flatMap((_, last) => values.slice(0, last + 1))];
    },
    // Left alone, MariaDB often uses the equal columns only, and reads from the start of the list up to the cursor.
    via: (index) => `FORCE INDEX (${index})`,
    // The driver would make a Buffer for each binary value, which costs more than the rest of the row.
    everyColumn: ({ columns }) =>
      Object.entries(columns)
        .map(([name, type]) =>
          type === 'id' || type === 'text' ? `CONVERT("${name}" USING utf8mb4) AS "${name}"` : `"${name}"`,
        )
        .join(', '),
    async exclusively(session, name, work) {
      const lockName = 'SHA2(CONCAT(DATABASE(), ?), 224)';
      const taken = await session.query(`SELECT GET_LOCK(${lockName}, 600) AS taken`, [name]);
      if (nth(taken, 0).taken !== 1)
        throw new OperatorError(`Another process has held the lock ${name} for ten minutes.`);
      try {
        await work();
      } finally {
        await session.query(`SELECT RELEASE_LOCK(${lockName})`, [name]);
      }
    },
    blame: (error) =>
      DATA_ERRNOS.includes(propertyOf(error, 'errno')) ? 'data' : blameByState(propertyOf(error, 'sqlState')),
  };
}
