import { z } from 'zod';
import { OperatorError } from '../domain/errors.ts';
import type { PlauditEvent } from '../domain/events.ts';
import type { Merge, Row, SqlValue, Table, TableShape } from '../stores/sql/tables.ts';

/** One generation's tables, inside the transaction that also advances its checkpoints. */
export interface SqlWriter {
  /** Which database the statements go to. MariaDB is `mysql`. */
  dialect: 'mysql' | 'postgres';
  /** Whether that is Citus, and the tables that have `distributeBy` are distributed. */
  distributed: boolean;
  /** The real name of one of the projection's tables. It carries the generation. */
  table(name: string): string;
  /** Runs a statement, with `?` for each parameter on both databases. */
  query<R = Row>(statement: string, parameters?: readonly SqlValue[]): Promise<R[]>;
  /** Inserts rows, or updates those whose primary key exists. A key may occur only once in `rows`. */
  upsert(table: string, rows: readonly Row[], merge?: Merge): Promise<void>;
  /** Inserts into a table that outlives generations. A row is its values in the order of the columns. */
  insert(table: Table, rows: readonly (readonly SqlValue[])[]): Promise<void>;
}

/** One shard of a generation. Commands are queued, and run in the MULTI that also advances its checkpoints. */
export interface ShardWriter {
  /** Queues a command. `key` is relative to the shard, and may not start with "_". */
  command(name: string, key: string, ...args: (string | number)[]): void;
  /** Queues a Lua script. Its `KEYS[1]` is the prefix of the shard's keys. */
  script(source: string, ...args: (string | number)[]): void;
}

interface Projection {
  /** Up to 24 of a-z, 0-9 and "-". */
  name: string;
  /** Raise it when `apply` changes its result. Workers then leave a generation of another version alone. Default 1. */
  version?: number;
  /** The time between two commits while events keep coming and no request waits. Longer makes cheaper batches. */
  lingerMs?: number;
  /** Lingers on, for up to 3 s, while the worker's other projections keep reading events. For built-in projections. */
  lazy?: boolean;
}

export interface SqlProjection extends Projection {
  store: 'sql';
  tables: Readonly<Record<string, TableShape>>;
  /** For built-in projections: the SELECT of each view `<prefix>_<name>` that the host may query. */
  views?: Readonly<Record<string, (table: SqlWriter['table'], dialect: 'mysql' | 'postgres') => string>>;
  /** Events of one partition come in order. The result may not depend on batch sizes or on how partitions interleave. */
  apply(events: readonly PlauditEvent[], tables: SqlWriter): Promise<void> | void;
}

export interface RedisProjection extends Projection {
  store: 'redis';
  /** Events with the same key go to the same shard. By default it is the item; events without a key go to shard 0. */
  shardBy?(event: PlauditEvent & { board?: string; item?: string; voter?: string }): string | undefined;
  /** The most distinct shard keys in one commit. Redis serves nobody else while a commit runs. */
  maxCommitKeys?: number;
  /** As {@link SqlProjection.apply}. It runs again when a commit has to be retried. */
  apply(events: readonly PlauditEvent[], shard: ShardWriter): Promise<void> | void;
  /**
   * For state that changes with time. Each shard's key `_watermark` holds the time, rounded down to `everyMs`. After
   * it has moved, `script` is run until it returns 0.
   */
  ageing?: { everyMs: number; script: string };
}

export type ProjectionDefinition = SqlProjection | RedisProjection;

const sqlName = z
  .string()
  .regex(/^[a-z][a-z0-9_]{0,23}$/, 'must be up to 24 of a-z, 0-9 and "_", starting with a letter');
const callback = z.custom((value) => typeof value === 'function', 'must be a function');
const table = z
  .strictObject({
    columns: z.record(sqlName, z.enum(['id', 'integer', 'small', 'real', 'text'])),
    primaryKey: z.array(sqlName).min(1),
    indexes: z.array(z.array(sqlName).min(1)).optional(),
    distributeBy: sqlName.optional(),
  })
  .refine(
    ({ columns, primaryKey, indexes = [] }) =>
      [primaryKey, ...indexes].flat().every((column) => column in columns && columns[column] !== 'text'),
    'keys and indexes must name columns that exist and are not of type text',
  )
  .refine(
    ({ columns, primaryKey, distributeBy: by }) =>
      by === undefined || (primaryKey.includes(by) && columns[by] === 'id'),
    'distributeBy must name a column of type id in the primary key',
  );
const common = {
  name: z.string().regex(/^[a-z][a-z0-9-]{0,23}$/, 'must be up to 24 of a-z, 0-9 and "-", starting with a letter'),
  version: z.int().min(1).max(1e9).optional(),
  lingerMs: z.int().min(0).max(60_000).optional(),
  lazy: z.boolean().optional(),
  apply: callback,
};
const definition = z.discriminatedUnion('store', [
  z.strictObject({
    ...common,
    store: z.literal('sql'),
    tables: z.record(sqlName, table),
    views: z.record(sqlName, callback).optional(),
  }),
  z.strictObject({
    ...common,
    store: z.literal('redis'),
    shardBy: callback.optional(),
    maxCommitKeys: z.int().min(1).optional(),
    ageing: z.strictObject({ everyMs: z.int().min(1000), script: z.string() }).optional(),
  }),
]);

export function checkDefinition(candidate: unknown): asserts candidate is ProjectionDefinition {
  const { error } = definition.safeParse(candidate);
  if (error) throw new OperatorError(`This is not a valid projection:\n${z.prettifyError(error)}`);
}

/** Describes a read model. Plaudit feeds it every event exactly once, and can rebuild and verify it. */
export function defineProjection(projection: SqlProjection): SqlProjection;
export function defineProjection(projection: RedisProjection): RedisProjection;
export function defineProjection(projection: ProjectionDefinition): ProjectionDefinition {
  checkDefinition(projection);
  return projection;
}
