import { nth } from '../domain/collections.ts';
import { OperatorError, Outage } from '../domain/errors.ts';
import type { PlauditEvent } from '../domain/events.ts';
import { type Checkpoint, type EpochStart, survivingSeq } from '../domain/positions.ts';
import type { Sql } from '../stores/sql/store.ts';
import type { Stores } from '../stores/stores.ts';
import { EVENT_TABLE, type EventRow, fromRow } from './event-rows.ts';

/** The projection that writes the archive. It has one generation, because it is never rebuilt. */
export const ARCHIVE = { projection: 'vote-log', generation: 1 } as const;

const PAGE_EVENTS = 2000;
const OWN_CHECKPOINT = `projection = '${ARCHIVE.projection}' AND generation = ${ARCHIVE.generation}`;

export interface OpenedEpoch {
  epoch: number;
  /** The last sequence number in the archive. */
  archived: number;
  /** Whether what Redis holds is a beginning of the log. Otherwise it includes events that the log has given up. */
  consistent: boolean;
}

/** Reads the SQL log, and keeps its epochs. Always on the primary: a replica's lag would look like loss. */
export class Archive {
  readonly table: string;
  private readonly knownStarts = new Map<number, EpochStart[]>();

  constructor(private readonly stores: Stores) {
    this.table = `${stores.prefix}_events`;
  }

  /** Up to `limit` events that follow `after` without a gap. */
  async read(partition: number, after: number, limit: number): Promise<PlauditEvent[]> {
    const { sql } = this.stores;
    const rows = await sql.query<EventRow>(
      `SELECT ${sql.dialect.everyColumn(EVENT_TABLE)} FROM ${this.table} WHERE part = ? AND seq > ? AND seq <= ? ORDER BY seq`,
      [partition, after, after + limit],
    );
    const last = rows.at(-1);
    if (last && last.seq !== after + rows.length) throw this.damaged(partition, after, last.seq);
    return rows.map(fromRow);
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

  /** The last archived sequence number, and the newest epoch. */
  head(partition: number): Promise<Checkpoint> {
    return this.checkpoint(this.stores.sql, partition, '');
  }

  private epochStarts(partition: number, sql: Sql = this.stores.sql): Promise<EpochStart[]> {
    return sql.query(`SELECT epoch, first_seq AS "firstSeq" FROM ${this.stores.prefix}_epochs WHERE part = ?`, [
      partition,
    ]);
  }

  /** The starts of a partition's epochs up to `epoch` at least. They never change, so SQL is asked once an epoch. */
  async startsThrough(partition: number, epoch: number): Promise<EpochStart[]> {
    const known = this.knownStarts.get(partition);
    if (known?.some((start) => start.epoch >= epoch)) return known;
    const starts = await this.epochStarts(partition);
    this.knownStarts.set(partition, starts);
    return starts;
  }

  /** Whether a checkpoint covers events that were lost with a Redis server before the archive held them. */
  async isLost(partition: number, place: Checkpoint, sql?: Sql): Promise<boolean> {
    return place.seq > 0 && survivingSeq(place, await this.epochStarts(partition, sql)) < place.seq;
  }

  /**
   * Starts a new epoch for a Redis that holds the log up to `held`. The archive's checkpoint is locked meanwhile and
   * then carries the new epoch, so an archive write from the old server either came first or is refused.
   */
  openEpoch(partition: number, held: Checkpoint, expectedEpoch: number): Promise<OpenedEpoch> {
    const { prefix, clock } = this.stores;
    return this.stores.sql.transaction(async (sql) => {
      const archive = await this.checkpoint(sql, partition, 'FOR UPDATE');
      // A process that slept between reading Redis and here would otherwise disown what was accepted meanwhile.
      if (archive.epoch !== expectedEpoch) throw new Outage('restoring', 'Another process opened the partition first.');
      const consistent = !(await this.isLost(partition, held, sql));
      const epoch = Math.max(archive.epoch, held.epoch) + 1;
      const firstSeq = Math.max(archive.seq, consistent ? held.seq : 0) + 1;
      await sql.query(`INSERT INTO ${prefix}_epochs (part, epoch, first_seq, started_at) VALUES (?, ?, ?, ?)`, [
        partition,
        epoch,
        firstSeq,
        clock(),
      ]);
      await sql.query(`UPDATE ${prefix}_checkpoints SET epoch = ? WHERE ${OWN_CHECKPOINT} AND part = ?`, [
        epoch,
        partition,
      ]);
      return { epoch, archived: archive.seq, consistent };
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
    const isBefore = async (seq: number): Promise<boolean> => ((await this.recordedAt(partition, seq)) ?? time) < time;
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

  private damaged(partition: number, after: number, through: number): Error {
    return new OperatorError(
      `${this.table} lacks rows of partition ${partition} between seq ${after + 1} and ${through}. ` +
        'The log is insert-only: put them back from a backup.',
    );
  }
}
