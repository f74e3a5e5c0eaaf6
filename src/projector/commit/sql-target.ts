import { isDeepStrictEqual } from 'node:util';
import { chunks, nth } from '../../domain/collections.ts';
import { OperatorError } from '../../domain/errors.ts';
import type { PlauditEvent } from '../../domain/events.ts';
import type { Checkpoint } from '../../domain/positions.ts';
import { ARCHIVE, type Archive, checkpointTable } from '../../log/archive/index.ts';
import type { Batch } from '../../log/streams/index.ts';
import type { TransactionKind } from '../../stores/sql/dialect.ts';
import type { Sql } from '../../stores/sql/store.ts';
import { placeholders, type SqlValue } from '../../stores/sql/tables.ts';
import type { Stores } from '../../stores/stores.ts';
import type { SqlProjection, SqlWriter } from '../definition.ts';
import type { Generation } from '../generations/index.ts';
import { type DeadLetter, endOf, type Obstacle, Rejection, type Target, uncovered } from './target.ts';

/** Each takes one of the process's connections. */
const ARCHIVE_COMMITS_AT_ONCE = 4;

export async function sqlCheckpoints(
  sql: Sql,
  prefix: string,
  generation: Generation,
  lock: '' | 'FOR SHARE' = '',
): Promise<Checkpoint[]> {
  const table = checkpointTable({ sql, prefix }, generation.projection);
  return sql.query(`SELECT epoch, seq FROM ${table} WHERE projection = ? AND generation = ? ORDER BY part ${lock}`, [
    generation.projection,
    generation.number,
  ]);
}

/** The SQL commit: checkpoints are locked, and advance in the transaction that holds the effects. */
export class SqlTarget implements Target {
  conflicts = 0;
  private readonly own: SqlValue[];
  private readonly letters: string;
  private readonly distributable: string[];
  private settled: Checkpoint[] = [];

  constructor(
    private readonly stores: Stores,
    private readonly archive: Archive,
    readonly generation: Generation,
    private readonly apply: SqlProjection['apply'],
  ) {
    this.own = [generation.projection, generation.number];
    this.letters = `${stores.prefix}_dead_letters`;
    this.distributable = generation.distributable();
  }

  async checkpoints(): Promise<Checkpoint[][]> {
    const { projection, number } = this.generation;
    const checkpoints = await sqlCheckpoints(this.stores.sql, this.stores.prefix, this.generation);
    if (checkpoints.length === 0) {
      throw new OperatorError(
        `Generation ${number} of ${projection} is no longer in the database: it was dropped, or the database went back. Try again.`,
      );
    }
    if (!isDeepStrictEqual(checkpoints, this.settled)) await this.settle(this.stores.sql);
    this.settled = checkpoints;
    return checkpoints.map((checkpoint) => [checkpoint]);
  }

  async commit(batches: readonly Batch[], parked?: DeadLetter): Promise<Map<number, Obstacle>> {
    if (!this.stores.sql.distributed || this.generation.projection !== ARCHIVE.projection)
      return this.commitTogether(batches, 'write', parked);
    // A partition's events and checkpoint lie on one node, so its commit needs no other, and no second phase.
    const outcomes: PromiseSettledResult<Map<number, Obstacle>>[] = [];
    for (const some of chunks(batches, ARCHIVE_COMMITS_AT_ONCE))
      outcomes.push(...(await Promise.allSettled(some.map((batch) => this.commitTogether([batch], 'partition')))));
    return new Map(
      outcomes.flatMap((outcome) => {
        if (outcome.status === 'rejected') throw outcome.reason;
        return [...outcome.value];
      }),
    );
  }

  private async commitTogether(
    batches: readonly Batch[],
    kind: TransactionKind,
    parked?: DeadLetter,
  ): Promise<Map<number, Obstacle>> {
    const starts = await Promise.all(
      batches.map(({ partition, epoch }) => this.archive.startsThrough(partition, epoch)),
    );
    const table = checkpointTable(this.stores, this.generation.projection);
    const conflicts = this.conflicts;
    return this.stores.sql.transaction(async (sql) => {
      const partitions = batches.map(({ partition }) => partition);
      const stored = await sql.query<Checkpoint & { part: number }>(
        `SELECT part, epoch, seq FROM ${table} WHERE projection = ? AND generation = ? AND part IN (${placeholders(partitions)})
         ORDER BY part FOR UPDATE`,
        [...this.own, ...partitions],
      );
      const obstacles = new Map<number, Obstacle>();
      const fresh: PlauditEvent[][] = [];
      const advanced: SqlValue[][] = [];
      for (const [index, batch] of batches.entries()) {
        // A generation that has been dropped has no checkpoints.
        const checkpoint = stored.find(({ part }) => part === batch.partition);
        const events =
          checkpoint && !this.hasForgotten(batch, checkpoint)
            ? uncovered(batch, checkpoint, nth(starts, index))
            : 'behind';
        if (typeof events === 'string') obstacles.set(batch.partition, events);
        else if (events.length > 0) {
          fresh.push(events);
          advanced.push([...this.own, batch.partition, batch.epoch, endOf(batch).seq]);
        }
        if (events !== batch.events) this.conflicts++;
      }
      // What another process has committed is acknowledged along with this.
      if (this.conflicts > conflicts) await this.settle(sql);
      if (advanced.length === 0) return obstacles;

      if (parked) {
        const { partition, seq } = parked.event;
        await sql.query(
          `INSERT INTO ${this.letters} (projection, generation, part, seq, letter) VALUES (?, ?, ?, ?, ?)`,
          [...this.own, partition, seq, JSON.stringify(parked)],
        );
      } else await this.fold(sql, ([] as PlauditEvent[]).concat(...fresh));
      await sql.insert({ ...CHECKPOINTS, name: table }, advanced, {});
      return obstacles;
    }, kind);
  }

  async deadLetters(): Promise<DeadLetter[]> {
    const rows = await this.stores.sql.query<{ letter: string }>(
      `SELECT letter FROM ${this.letters} WHERE projection = ? AND generation = ? ORDER BY part, seq`,
      this.own,
    );
    return rows.map(({ letter }) => JSON.parse(letter));
  }

  async countDeadLetters(): Promise<number> {
    const statement = `SELECT COUNT(*) AS letters FROM ${this.letters} WHERE projection = ? AND generation = ?`;
    return nth(await this.stores.sql.query<{ letters: number }>(statement, this.own), 0).letters;
  }

  release({ event }: DeadLetter, apply: boolean): Promise<boolean> {
    const letter = `FROM ${this.letters} WHERE projection = ? AND generation = ? AND part = ? AND seq = ?`;
    const key = [...this.own, event.partition, event.seq];
    return this.stores.sql.transaction(async (sql) => {
      if ((await sql.query(`SELECT seq ${letter} FOR UPDATE`, key)).length === 0) return false;
      if (apply) await this.fold(sql, [event]);
      await sql.query(`DELETE ${letter}`, key);
      return true;
    });
  }

  close(): void {}

  /** Only the opening of a partition raises the archive's epoch. A commit that did would hide that the database went back. */
  private hasForgotten(batch: Batch, checkpoint: Checkpoint): boolean {
    return this.generation.projection === ARCHIVE.projection && checkpoint.epoch < batch.epoch;
  }

  /** On Citus a checkpoint, or the release of a row's lock, can show before the rest of its transaction does. */
  private async settle(sql: Sql, statement?: string): Promise<void> {
    if (this.distributable.some((table) => statement?.includes(table) ?? true))
      await this.stores.sql.settle('projections', sql);
  }

  private async fold(sql: Sql, events: readonly PlauditEvent[]): Promise<void> {
    // Statements run in turn, and none after a failure, even if the projection catches it or never awaits it: after a
    // deadlock MySQL has ended the transaction, and whatever followed would commit on its own.
    let last: Promise<unknown> = Promise.resolve();
    const inTurn = <T>(statement: () => Promise<T>): Promise<T> => {
      const result = last.then(statement);
      result.catch(() => undefined);
      last = result;
      return result;
    };
    const writer: SqlWriter = {
      dialect: this.stores.sql.dialect.name,
      distributed: sql.distributed,
      table: (name) => this.generation.table(name).name,
      query: (statement, parameters) =>
        inTurn(() => this.settle(sql, statement).then(() => sql.query(statement, parameters))),
      insert: (table, rows) => inTurn(() => sql.insert(table, rows)),
      upsert: (name, rows, merge = {}) => {
        const table = this.generation.table(name);
        const columns = Object.keys(table.columns);
        return inTurn(() =>
          sql.insert(
            table,
            rows.map((row) => columns.map((column) => row[column] ?? null)),
            merge,
          ),
        );
      },
    };
    const [applied] = await Promise.allSettled([(async () => this.apply(events, writer))()]);
    const statements = last;
    void inTurn(() => Promise.reject(new Error('This statement came after apply() had returned. Await it.')));
    for (const outcome of [...(await Promise.allSettled([statements])), applied]) {
      if (outcome.status === 'rejected') throw Rejection.unlessBlameless(outcome.reason);
    }
  }
}

const CHECKPOINTS = {
  columns: { projection: 'id', generation: 'integer', part: 'integer', epoch: 'integer', seq: 'integer' },
  primaryKey: ['projection', 'generation', 'part'],
} as const;
