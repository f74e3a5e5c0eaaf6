import { chunks, groupBy, nth } from '../../domain/collections.ts';
import { OperatorError } from '../../domain/errors.ts';
import { FORMAT_VERSION, type PlauditEvent } from '../../domain/events.ts';
import { type Checkpoint, type EpochStart, type Head, survivingSeq } from '../../domain/positions.ts';
import { Layout } from '../../stores/sql/citus/layout.ts';
import type { Sql } from '../../stores/sql/store.ts';
import { placeholders } from '../../stores/sql/tables.ts';
import type { Stores } from '../../stores/stores.ts';
import { Rounds } from '../../stores/timing.ts';
import { Compactions } from './compactions.ts';
import { EVENT_TABLE, type EventRow, fromRow, toRow } from './event-rows.ts';
import { Removals } from './removals.ts';
import { insertEvents } from './rewrites.ts';

/** The projection that writes the archive. It is never rebuilt, and its one generation is numbered as the format is. */
export const ARCHIVE = { projection: 'vote-log', generation: FORMAT_VERSION } as const;

const PAGE_EVENTS = 2000;
/** MariaDB turns a list of 1,000 or more values into a join, which may scan the partition. */
const DELETE_ROWS = 900;
const OWN_CHECKPOINT = `projection = '${ARCHIVE.projection}'`;

/** On Citus the archive's checkpoints lie beside the log, and the others on the coordinator. */
export function checkpointTable({ sql, prefix }: { sql: Sql; prefix: string }, projection?: string): string {
  return sql.distributed && projection !== ARCHIVE.projection
    ? new Layout(prefix).localCheckpoints
    : `${prefix}_checkpoints`;
}

/** Reads the SQL log, and keeps its epochs. Always on the primary: a replica's lag would look like loss. */
export class Archive {
  readonly table: string;
  readonly compactions: Compactions;
  private readonly removals: Removals;
  private readonly knownStarts = new Map<number, EpochStart[]>();
  private asked: Head[] = [];
  private readonly lookUps = new Rounds(() => this.timesOf(this.asked.splice(0)));

  constructor(private readonly stores: Stores) {
    this.table = `${stores.prefix}_events`;
    this.compactions = new Compactions(stores);
    this.removals = new Removals(stores.prefix);
  }

  /** Up to `limit` events that follow `after` without a gap. One that compaction has removed comes as `event.dropped`. */
  async read(partition: number, after: number, limit: number): Promise<PlauditEvent[]> {
    const { sql } = this.stores;
    const rows = await sql.query<EventRow>(
      `SELECT ${sql.dialect.everyColumn(EVENT_TABLE)} FROM ${this.table} WHERE part = ? AND seq > ? AND seq <= ? ORDER BY seq`,
      [partition, after, after + limit],
    );
    if (rows.length === limit) return rows.map(fromRow);
    // Read second: a row's bit commits with its removal, so each that was missing has its bit by now.
    const removed = await this.removals.between(sql, partition, after + 1, after + limit);
    const events: PlauditEvent[] = [];
    for (let next = 0; events.length < limit; ) {
      const [seq, row] = [after + events.length + 1, rows[next]];
      const event = row?.seq === seq ? fromRow(nth(rows, next++)) : removed(seq);
      if (event) events.push(event);
      else if (row) throw this.damaged(partition, after, nth(rows, -1).seq);
      else break;
    }
    return events;
  }

  /** Those of some events that have a row, in order. */
  async pick(sql: Sql, partition: number, seqs: readonly number[]): Promise<PlauditEvent[]> {
    if (seqs.length === 0) return [];
    const rows = await sql.query<EventRow>(
      `SELECT * FROM ${this.table} WHERE part = ? AND seq IN (${placeholders(seqs)}) ORDER BY seq`,
      [partition, ...seqs],
    );
    return rows.map(fromRow);
  }

  /** One step of a compaction. The caller's transaction must leave the log's net effect as it is. */
  async collapse(
    sql: Sql,
    partition: number,
    removed: readonly PlauditEvent[],
    changed: readonly PlauditEvent[],
  ): Promise<void> {
    if (removed.length === 0) return;
    await this.removals.note(sql, partition, removed, changed);
    await sql.insert({ ...EVENT_TABLE, name: this.table }, changed.map(toRow), {});
    for (const page of chunks(removed, DELETE_ROWS)) {
      const seqs = page.map(({ seq }) => seq);
      await sql.query(`DELETE FROM ${this.table} WHERE part = ? AND seq IN (${placeholders(seqs)})`, [
        partition,
        ...seqs,
      ]);
    }
  }

  /** The events after `after` up to and including `through`, page by page. */
  async *scan(partition: number, after: number, through: number): AsyncGenerator<PlauditEvent[]> {
    for (let seq = after; seq < through; ) {
      const events = await this.read(partition, seq, Math.min(PAGE_EVENTS, through - seq));
      if (events.length === 0) throw this.damaged(partition, seq, through);
      seq += events.length;
      yield events;
    }
  }

  /** The highest sequence number whose event compaction has removed or changed, or 0. */
  compactedThrough(partition: number): Promise<number> {
    return this.removals.lastTouched(this.stores.sql, partition);
  }

  /** The last archived sequence number, and the newest epoch. */
  head(partition: number): Promise<Checkpoint> {
    return this.checkpoint(this.stores.sql, partition, '');
  }

  /** The furthest that any projection in SQL has come, which may be beyond the archive. */
  async furthest(partition: number): Promise<Checkpoint> {
    const found: Checkpoint[] = [];
    for (const table of new Set([checkpointTable(this.stores, ARCHIVE.projection), checkpointTable(this.stores)]))
      found.push(
        ...(await this.stores.sql.query<Checkpoint>(`SELECT epoch, seq FROM ${table} WHERE part = ?`, [partition])),
      );
    return nth(
      found.sort((a, b) => b.epoch - a.epoch || b.seq - a.seq),
      0,
    );
  }

  heads(): Promise<Head[]> {
    return this.stores.sql.query(
      `SELECT c.part AS "partition", c.epoch, c.seq, COALESCE(e.recorded_at, 0) AS "recordedAt"
       FROM ${this.stores.prefix}_checkpoints c LEFT JOIN ${this.table} e ON e.part = c.part AND e.seq = c.seq
       WHERE ${OWN_CHECKPOINT}`,
    );
  }

  /** Whether the archive holds these very events, and not just their numbers. Callers share a query. */
  async holds(heads: readonly Head[]): Promise<boolean> {
    const events = heads.filter(({ recordedAt }) => recordedAt > 0);
    if (events.length === 0) return true;
    this.asked.push(...events);
    const times = await this.lookUps.run();
    return events.every(({ partition, seq, recordedAt }) => times.get(`${partition}:${seq}`) === recordedAt);
  }

  /** Adds events that a closed partition still holds, unless the archive has moved from `after`. Returns where it ends. */
  append(partition: number, after: Checkpoint, events: readonly PlauditEvent[]): Promise<Checkpoint> {
    return this.stores.sql.transaction(async (sql) => {
      const found = await this.checkpoint(sql, partition, 'FOR UPDATE');
      if (found.epoch !== after.epoch || found.seq !== after.seq) return found;
      const end = { epoch: after.epoch, seq: after.seq + events.length };
      await insertEvents(sql, this.table, events);
      await this.setCheckpoint(sql, partition, end);
      return end;
    }, 'partition');
  }

  private async timesOf(heads: readonly Head[]): Promise<Map<string, number>> {
    const wanted = Array.from(
      groupBy(heads, ({ partition }) => partition),
      ([partition, own]) => ({
        partition,
        seqs: [...new Set(own.map(({ seq }) => seq))],
      }),
    );
    const rows = await this.stores.sql.query<Pick<EventRow, 'part' | 'seq' | 'recorded_at'>>(
      `SELECT part, seq, recorded_at FROM ${this.table}
       WHERE ${wanted.map(({ seqs }) => `(part = ? AND seq IN (${placeholders(seqs)}))`).join(' OR ')}`,
      wanted.flatMap(({ partition, seqs }) => [partition, ...seqs]),
    );
    return new Map(rows.map(({ part, seq, recorded_at }) => [`${part}:${seq}`, recorded_at]));
  }

  private epochStarts(partition: number): Promise<EpochStart[]> {
    return this.stores.sql.query(
      `SELECT epoch, first_seq AS "firstSeq" FROM ${this.stores.prefix}_epochs WHERE part = ?`,
      [partition],
    );
  }

  /** The starts of a partition's epochs up to `epoch` at least. They never change, so SQL is asked once an epoch. */
  async startsThrough(partition: number, epoch: number): Promise<EpochStart[]> {
    if (epoch === 0) return [];
    const known = this.knownStarts.get(partition);
    if (known?.some((start) => start.epoch >= epoch)) return known;
    const starts = await this.epochStarts(partition);
    this.knownStarts.set(partition, starts);
    return starts;
  }

  /** Whether a checkpoint covers events that were lost with a Redis server before the archive held them. */
  async isLost(partition: number, place: Checkpoint): Promise<boolean> {
    return place.seq > 0 && survivingSeq(place, await this.epochStarts(partition)) < place.seq;
  }

  /**
   * Starts `epoch`, in which the events up to `survivors` count as kept. The archive's checkpoint is
   * locked meanwhile and then carries the new epoch, so an archive write from the old server either came first or is
   * refused. `check` sees the checkpoint under that lock. Returns it, with the new epoch.
   */
  openEpoch(
    partition: number,
    epoch: number,
    survivors: number,
    check: (sql: Sql, archive: Checkpoint) => Promise<void>,
  ): Promise<Checkpoint> {
    const { prefix, clock } = this.stores;
    return this.stores.sql.transaction(async (sql) => {
      const archive = await this.checkpoint(sql, partition, 'FOR UPDATE');
      await check(sql, archive);
      const opened = { epoch, seq: archive.seq };
      await sql.query(`INSERT INTO ${prefix}_epochs (part, epoch, first_seq, started_at) VALUES (?, ?, ?, ?)`, [
        partition,
        opened.epoch,
        Math.max(archive.seq, survivors) + 1,
        clock(),
      ]);
      await this.setCheckpoint(sql, partition, opened);
      return opened;
    });
  }

  async recordedAt(partition: number, seq: number): Promise<number | undefined> {
    const rows = await this.stores.sql.query<Pick<EventRow, 'recorded_at'>>(
      `SELECT recorded_at FROM ${this.table} WHERE part = ? AND seq = ?`,
      [partition, seq],
    );
    return rows[0]?.recorded_at;
  }

  /** The last sequence number up to `high` that was recorded before `time`, or 0. A binary search. */
  async lastBefore(partition: number, time: number, high: number): Promise<number> {
    // A removed row goes by the next one that is left.
    const statement = `SELECT recorded_at FROM ${this.table} WHERE part = ? AND seq >= ? ORDER BY seq LIMIT 1`;
    const isBefore = async (seq: number): Promise<boolean> => {
      const [row] = await this.stores.sql.query<Pick<EventRow, 'recorded_at'>>(statement, [partition, seq]);
      return row !== undefined && row.recorded_at < time;
    };
    if (high === 0 || !(await isBefore(1))) return 0;
    let [found, limit] = [1, high];
    while (found < limit) {
      const middle = Math.ceil((found + limit) / 2);
      if (await isBefore(middle)) found = middle;
      else limit = middle - 1;
    }
    return found;
  }

  private async checkpoint(sql: Sql, partition: number, lock: '' | 'FOR UPDATE'): Promise<Checkpoint> {
    const statement = `SELECT epoch, seq FROM ${this.stores.prefix}_checkpoints WHERE ${OWN_CHECKPOINT} AND part = ? ${lock}`;
    return nth(await sql.query<Checkpoint>(statement, [partition]), 0);
  }

  private async setCheckpoint(sql: Sql, partition: number, { epoch, seq }: Checkpoint): Promise<void> {
    const statement = `UPDATE ${this.stores.prefix}_checkpoints SET epoch = ?, seq = ? WHERE ${OWN_CHECKPOINT} AND part = ?`;
    await sql.query(statement, [epoch, seq, partition]);
  }

  private damaged(partition: number, after: number, through: number): Error {
    return new OperatorError(
      `${this.table} lacks rows of partition ${partition} between seq ${after + 1} and ${through}. ` +
        'No compaction removed them: put them back from a backup.',
    );
  }
}
