import pg from 'pg';
import { nth } from '../../domain/collections.ts';
import { OperatorError } from '../../domain/errors.ts';
import { within } from '../timing.ts';
import { examineCitus } from './citus/checks.ts';
import { Citus } from './citus/cluster.ts';
import { insertByShard } from './citus/insert.ts';
import {
  blameByState,
  type Dialect,
  MAX_CONNECTIONS,
  MAX_IDLE_TRANSACTION_SECONDS,
  POOL_WAIT_MS,
  type Session,
  type TransactionKind,
  type UrlContext,
} from './dialect.ts';
import { REQUIRING_CHANNEL_BINDING } from './postgres/channel-binding.ts';
import { examinePostgres } from './postgres/checks.ts';
import { replaceView } from './postgres/replace-view.ts';
import { createSchema, type Placement, placeTables } from './postgres/schema.ts';
import { readPostgresUrl } from './postgres/url.ts';
import { assignments, type ColumnType, placeholders, quoted, type Row } from './tables.ts';
import { Negotiation } from './tls.ts';

const TYPES = { id: 'text', integer: 'bigint', small: 'smallint', real: 'double precision', text: 'text' };
const FEATURE_NOT_SUPPORTED = '0A000';
const NUMBER_TYPES: number[] = [pg.types.builtins.INT8, pg.types.builtins.NUMERIC];

function columnDefinition(column: string, type: ColumnType): string {
  return `"${column}" ${TYPES[type]}${type === 'id' ? ' COLLATE "C"' : ''}`;
}

/** Turns each `?` outside quotes into `$1`, `$2`, …. */
function numbered(statement: string): string {
  let count = 0;
  return statement.replace(/'[^']*'|"[^"]*"|\?/g, (token) => (token === '?' ? `$${++count}` : token));
}

/** `pooledPath`: a search path that each transaction must set for itself, so that a lone statement gets one too. */
function sessionOn(client: pg.PoolClient, citus: Citus, guardIdle: string, pooledPath?: string): Session {
  let transaction: TransactionKind | undefined;
  const begin: Session['begin'] = async (kind) => {
    transaction = kind;
    const path = pooledPath ? `; SET LOCAL search_path = ${pooledPath}` : '';
    await client.query(
      `BEGIN ISOLATION LEVEL ${kind === 'snapshot' ? 'REPEATABLE READ' : 'READ COMMITTED'}${guardIdle}${path}${citus.settings(kind)}`,
    );
  };
  const onPath = async <T>(work: () => Promise<T>): Promise<T> => {
    const alone = pooledPath && !transaction;
    if (alone) await begin('write');
    const result = await work();
    if (alone) {
      await client.query('COMMIT');
      transaction = undefined;
    }
    return result;
  };
  const run = async (statement: string, values?: unknown[]): Promise<Row[]> =>
    (await onPath(() => client.query<Row>(statement, values))).rows ?? [];
  return {
    query: (statement, parameters) => (parameters ? run(numbered(statement), [...parameters]) : run(statement)),
    async insert(table, rows, merge) {
      const types = Object.values(table.columns).map((type) => TYPES[type]);
      const arrays = types.map((type, index) => `$${index + 1}::${type}[]`).join(', ');
      const stored = (column: string): string => `stored."${column}"`;
      const given = (column: string): string => `EXCLUDED."${column}"`;
      const tail = merge
        ? ` ON CONFLICT (${quoted(table.primaryKey)}) DO UPDATE SET ${assignments(table, merge, stored, given)}`
        : '';
      const head = `INSERT INTO ${table.name} AS stored (${quoted(Object.keys(table.columns))})`;
      if (citus.distributed && citus.layout.distributes(table))
        return onPath(() => insertByShard(client, citus.layout, table, { head, tail, types }, rows));
      await run(
        `${head} SELECT * FROM unnest(${arrays})${tail}`,
        types.map((_, index) => rows.map((row) => row[index])),
      );
    },
    begin,
    commit: () => (citus.distributed && transaction ? citus.commit(client, transaction) : client.query('COMMIT')),
    release: (broken) => client.release(broken),
  };
}

/**
 * Sets the search path for the connection, unless a pooler lends its sessions to others between transactions. A pooler
 * gives itself away by announcing a process id that is not the backend's.
 */
async function keepsSearchPath(client: pg.PoolClient, searchPath: string): Promise<boolean> {
  const { rows } = await client.query("SELECT set_config('search_path', $1, false) WHERE pg_backend_pid() = $2", [
    searchPath,
    Reflect.get(client, 'processID'),
  ]);
  return rows.length > 0;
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

function throwExplained(error: unknown): never {
  if (!(error instanceof pg.DatabaseError)) throw error;
  if (error.code === '2BP01') {
    throw new OperatorError(
      `PostgreSQL ${error.message}: ${error.detail?.replaceAll('\n', '; ')}. Its columns have changed or it is no longer ` +
        'needed, and until it is replaced it shows old data. Drop what depends on it, let a worker or another rebuild finish the switch, and create that again.',
    );
  }
  // A user who is not let in, or an unknown database. PgBouncer has one code for everything.
  const lasting =
    /^(28|3D)/.test(error.code ?? '') || /authentication failed|unsupported startup parameter/.test(error.message);
  throw lasting ? new OperatorError(error.message) : error;
}

export function postgresDialect(url: string, { variable = 'DATABASE_URL', prefix }: UrlContext = {}): Dialect {
  const { tls, schemas, mustBindChannel, configFor } = readPostgresUrl(url, variable);
  const negotiation = new Negotiation(tls, (protection) =>
    new pg.Pool({
      ...configFor(protection),
      ...(mustBindChannel ? REQUIRING_CHANNEL_BINDING : {}),
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: POOL_WAIT_MS,
      keepAlive: true,
      types: { getTypeParser: (type: number) => (NUMBER_TYPES.includes(type) ? Number : pg.types.getTypeParser(type)) },
    })
      // A connection that dies between statements says so by an event, which would end the process if nobody listened.
      .on('error', () => undefined)
      .on('connect', (client) => client.on('error', () => undefined)),
  );
  let guardIdle: string | undefined;
  let placement: Placement | undefined;
  const keepsPath = new WeakMap<pg.PoolClient, boolean>();
  const greeted = new WeakSet<pg.PoolClient>();
  const citus = new Citus(prefix ?? 'plaudit', () => dialect.connect());
  const open = async (client: pg.PoolClient): Promise<Session> => {
    guardIdle ??= await idleGuardFor(client);
    placement ??= await placeTables(client, schemas, variable, prefix);
    const { searchPath } = placement;
    if (searchPath && !keepsPath.has(client)) keepsPath.set(client, await keepsSearchPath(client, searchPath));
    const session = sessionOn(client, citus, guardIdle, keepsPath.get(client) ? undefined : searchPath);
    if (!greeted.has(client)) await citus.greet(client, session);
    greeted.add(client);
    return session;
  };
  const dialect: Dialect = {
    name: 'postgres',
    cluster: citus,
    nowMs: '(EXTRACT(EPOCH FROM clock_timestamp()) * 1000)::bigint',
    async connect() {
      const client = await negotiation.connect((pool) => pool.connect()).catch(throwExplained);
      try {
        return await within(POOL_WAIT_MS, open(client), 'The database');
      } catch (error) {
        client.release(true);
        throw error;
      }
    },
    connectionFindings: () => [...negotiation.findings(), ...(placement?.findings ?? [])],
    examine: async (sql, purpose) => [
      ...(await examinePostgres(sql, purpose, prefix)),
      ...(purpose === 'writes' ? await examineCitus(sql, citus.layout) : []),
    ],
    close: () => negotiation.close(),
    createTable({ name, columns, primaryKey, indexes = [], distributeBy }) {
      const parts = Object.entries(columns).map(([column, type]) => columnDefinition(column, type));
      return [
        `CREATE TABLE IF NOT EXISTS ${name} (${parts.join(', ')}, PRIMARY KEY (${quoted(primaryKey)}))`,
        ...indexes.map(
          (index, number) => `CREATE INDEX IF NOT EXISTS ${name}_i${number} ON ${name} (${quoted(index)})`,
        ),
        ...(distributeBy && citus.distributed ? [citus.layout.distribution(name, distributeBy)] : []),
      ];
    },
    async addColumn(session, { name, columns }, column) {
      await session.query(
        `ALTER TABLE ${name} ADD COLUMN IF NOT EXISTS ${columnDefinition(column, columns[column] ?? 'text')}`,
      );
    },
    replaceView: (view, table) => [replaceView(view, table)],
    beyond: (columns, direction, values) => [
      `(${quoted(columns)}) ${direction} (${placeholders(values)})`,
      [...values],
    ],
    via: () => '',
    everyColumn: () => '*',
    async exclusively(session, name, work) {
      await session.begin('schema');
      await session.query('SELECT pg_advisory_xact_lock(hashtext(?))', [name]);
      if (placement?.searchPath) await createSchema(session, nth(schemas, 0));
      await citus.notice(session);
      await work().catch(throwExplained);
      await session.commit();
    },
    blame(error) {
      const state = error instanceof pg.DatabaseError ? error.code : undefined;
      return state === FEATURE_NOT_SUPPORTED ? 'statement' : blameByState(state);
    },
  };
  return dialect;
}
