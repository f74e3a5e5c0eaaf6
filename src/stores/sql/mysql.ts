import mysql, { type PoolConnection, type RowDataPacket } from 'mysql2/promise';
import { nth } from '../../domain/collections.ts';
import { messageOf, OperatorError } from '../../domain/errors.ts';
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
  type UrlContext,
} from './dialect.ts';
import { examineMysql } from './mysql/checks.ts';
import { readMysqlUrl } from './mysql/url.ts';
import { assignments, quoted, type Row, type SqlValue } from './tables.ts';
import { Negotiation } from './tls.ts';

// The usual collations fold case and ignore trailing spaces, so ids are stored as bytes.
const TYPES = { id: 'VARBINARY(255)', integer: 'BIGINT', small: 'SMALLINT', real: 'DOUBLE', text: 'MEDIUMBLOB' };

/** Statements stay below this, which is a quarter of the smallest default max_allowed_packet. */
const MAX_STATEMENT_CHARACTERS = 1_000_000;
const MAX_LOCK_WAIT_SECONDS = 10;
/** "Incorrect value" and "no default value" concern the data, but come with the general SQLSTATE. */
const DATA_ERRNOS: unknown[] = [1265, 1364, 1366];
/** Access denied, an unknown database, and plain text where TLS is required. */
const SIGN_IN_ERRNOS: unknown[] = [1044, 1045, 1049, 3159];
/** An unknown variable, a wrong value, and "not supported". */
const SETTING_ERRNOS: unknown[] = [1193, 1231, 1235];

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
    commit: () => query('COMMIT'),
    async begin(kind) {
      if (kind === 'snapshot') await query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ');
      await query('START TRANSACTION');
    },
    release: (broken) => (broken ? connection.destroy() : connection.release()),
  };
}

async function prepare(connection: PoolConnection, probe: boolean): Promise<void> {
  const run = async (sql: string): Promise<RowDataPacket[]> =>
    (await connection.query<RowDataPacket[]>({ sql, timeout: CONNECT_TIMEOUT_MS }))[0];
  // Vitess refuses ANSI_QUOTES, and a proxy may take a setting without passing it on.
  const unfit = async (what: string): Promise<never> => {
    const { version } = nth(await run('SELECT VERSION() AS version'), 0);
    throw new OperatorError(
      `this server (${version}) ${what}. Plaudit needs a session of its own on MySQL or MariaDB, and cannot run on Vitess`,
    );
  };
  for (const sql of SESSION_SETUP) {
    await run(sql).catch((error) =>
      SETTING_ERRNOS.includes(propertyOf(error, 'errno'))
        ? unfit(`refuses a session setting: ${messageOf(error)}`)
        : Promise.reject(error),
    );
  }
  if (probe && nth(await run('SELECT "one" AS answer FROM (SELECT 1 AS one) AS probe'), 0).answer !== 1) {
    await unfit('ignores the sql_mode ANSI_QUOTES');
  }
}

function throwExplained(error: unknown): never {
  if (propertyOf(error, 'code') === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') {
    throw new OperatorError(
      "MySQL takes this password only over TLS or under its RSA key. Use TLS, name the server's public_key.pem in " +
        'server-public-key-path, or on a network that you trust set allowPublicKeyRetrieval=true',
    );
  }
  throw SIGN_IN_ERRNOS.includes(propertyOf(error, 'errno')) ? new OperatorError(messageOf(error)) : error;
}

export function mysqlDialect(url: string, { variable = 'DATABASE_URL' }: UrlContext = {}): Dialect {
  const { tls, optionsFor } = readMysqlUrl(url, variable);
  const negotiation = new Negotiation(tls, (protection) =>
    mysql.createPool({
      ...optionsFor(protection),
      connectionLimit: MAX_CONNECTIONS,
      // Closed here before the server's wait_timeout closes them. The pool only does so when maxIdle is below the limit.
      maxIdle: MAX_CONNECTIONS - 1,
      idleTimeout: (MAX_IDLE_TRANSACTION_SECONDS * 1000) / 2,
      connectTimeout: CONNECT_TIMEOUT_MS,
      charset: 'utf8mb4',
      decimalNumbers: true,
      trace: false,
    }),
  );
  const prepared = new WeakSet<object>();
  let probed = false;
  return {
    name: 'mysql',
    nowMs: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)",
    async connect() {
      // The pool's own queue has no time limit.
      const taking = negotiation.connect((pool) => pool.getConnection());
      const connection = await within(POOL_WAIT_MS, taking, 'The database').catch((error) => {
        taking.then((late) => late.release()).catch(() => undefined);
        return throwExplained(error);
      });
      if (!prepared.has(connection.connection)) {
        try {
          await prepare(connection, !probed);
        } catch (error) {
          connection.destroy();
          throw error;
        }
        probed = true;
        prepared.add(connection.connection);
      }
      return sessionOn(connection);
    },
    connectionFindings: () => negotiation.findings(),
    examine: examineMysql,
    close: () => negotiation.close(),
    createTable({ name, columns, primaryKey, indexes = [] }) {
      const parts = [
        ...Object.entries(columns).map(([column, type]) => `"${column}" ${TYPES[type]}`),
        `PRIMARY KEY (${quoted(primaryKey)})`,
        ...indexes.map((index, number) => `INDEX i${number} (${quoted(index)})`),
      ];
      return [`CREATE TABLE IF NOT EXISTS ${name} (${parts.join(', ')}) ENGINE = InnoDB ROW_FORMAT = DYNAMIC`];
    },
    async addColumn(session, { name, columns }, column) {
      const found = await session.query(`SHOW COLUMNS FROM ${name} WHERE Field = ?`, [column]);
      if (found.length === 0)
        await session.query(`ALTER TABLE ${name} ADD COLUMN "${column}" ${TYPES[columns[column] ?? 'text']}`);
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
