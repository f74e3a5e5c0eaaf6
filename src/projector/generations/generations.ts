import { EventEmitter } from 'node:events';
import { nth, range } from '../../domain/collections.ts';
import { OperatorError, Outage } from '../../domain/errors.ts';
import { decodePositions, encodePositions, type Position } from '../../domain/positions.ts';
import { ARCHIVE, checkpointTable } from '../../log/archive/index.ts';
import { placeholders, quoted } from '../../stores/sql/tables.ts';
import type { Stores } from '../../stores/stores.ts';
import { repeat } from '../../stores/timing.ts';
import type { ProjectionDefinition } from '../definition.ts';
import { Generation, type GenerationRow, type GenerationState, LIVE, Overtaken, shapesOf } from './generation.ts';
import { hasCheckpoints } from './shards.ts';

const REFRESH_EVERY_MS = 1000;
/** Every process reads the generations again within this time, even if it misses the signal. */
export const SWITCH_GRACE_MS = 2 * REFRESH_EVERY_MS;

/** Which generations exist and which one readers use. SQL holds the truth; with SQL down the last known state serves. */
export class Generations extends EventEmitter<{ switched: [] }> {
  private known: Generation[] = [];
  private reads = 0;
  private appliedRead = 0;
  private readonly table: string;

  constructor(
    private readonly stores: Stores,
    private readonly partitionCount: number,
    private readonly mark: string,
  ) {
    super();
    this.table = `${stores.prefix}_generations`;
  }

  all(projection?: string): Generation[] {
    return this.known.filter((generation) => projection === undefined || generation.projection === projection);
  }

  find(projection: string, state: GenerationState): Generation | undefined {
    return this.known.find((generation) => generation.projection === projection && generation.state === state);
  }

  active(projection: string): Generation {
    const active = this.find(projection, 'active');
    if (!active) throw new Outage('unavailable', `The projection ${projection} has no active generation.`);
    return active;
  }

  async refresh(): Promise<void> {
    const read = ++this.reads;
    await this.stores.sql.noticeDistribution();
    const rows = await this.stores.sql.query<GenerationRow>(
      `SELECT * FROM ${this.table} WHERE state <> 'dropped' ORDER BY projection, generation`,
    );
    if (read < this.appliedRead) return;
    this.appliedRead = read;
    const known = rows.map((row) => new Generation(this.stores.prefix, this.mark, row));
    const switched = known.some(
      ({ state, projection, number }) => state === 'active' && this.find(projection, 'active')?.number !== number,
    );
    this.known = known;
    if (switched) this.emit('switched');
  }

  follow(stop: AbortSignal): Promise<void> {
    this.stores.signals.on('signal', (signal) => signal === 'generations' && this.refresh().catch(() => undefined));
    return repeat(
      REFRESH_EVERY_MS,
      stop,
      () => this.refresh(),
      () => undefined,
    );
  }

  /**
   * The generations in Redis that have been dropped, latest first. A number that a database which went back has
   * forgotten is taken to have had as many shards as the generation after it.
   */
  async dropped(projection: string): Promise<Generation[]> {
    const rows = await this.stores.sql.query<GenerationRow>(
      `SELECT * FROM ${this.table} WHERE projection = ? ORDER BY generation DESC`,
      [projection],
    );
    const gone = rows.flatMap((row, index) => {
      const skipped = range(row.generation - 1 - (rows[index + 1]?.generation ?? 0));
      const forgotten = skipped.map((back) => ({ ...row, generation: row.generation - 1 - back }));
      return row.state === 'dropped' ? [row, ...forgotten] : forgotten;
    });
    return gone
      .filter(({ store }) => store === 'redis')
      .map((row) => new Generation(this.stores.prefix, this.mark, row));
  }

  /** How far a generation that became active while empty must have come before it is read. */
  async goalOf({ projection, number }: Generation): Promise<Position[]> {
    const { sql, prefix } = this.stores;
    const [row] = await sql.query<{ positions: string }>(
      `SELECT positions FROM ${prefix}_goals WHERE projection = ? AND generation = ?`,
      [projection, number],
    );
    return decodePositions(row?.positions ?? '') ?? [];
  }

  /** Creates an empty generation. With the state `active`, only if the projection has none yet but the one that it `replaces`. */
  async create(
    definition: ProjectionDefinition,
    state: GenerationState,
    shards: number,
    withViews: boolean,
    { replaces, goal = [] }: { replaces?: Generation; goal?: readonly Position[] } = {},
  ): Promise<Generation> {
    const { sql, redis, prefix } = this.stores;
    const { name: projection, store } = definition;
    let number = 0;
    await sql.exclusively(`${prefix}_schema`, async (session) => {
      const existing = await session.query(`SELECT generation, state FROM ${this.table} WHERE projection = ?`, [
        projection,
      ]);
      const active = existing.find((row) => row.state === LIVE);
      if (state === 'active' && active && active.generation !== replaces?.number) {
        number = Number(active.generation);
        return;
      }

      // Numbers are never used twice, so a key left over in an old Redis snapshot cannot join a new generation.
      const first = projection === ARCHIVE.projection ? ARCHIVE.generation : 1;
      number = Math.max(first, ...existing.map((row) => Number(row.generation) + 1));
      const row: GenerationRow = {
        projection,
        generation: number,
        store,
        version: definition.version ?? 1,
        shards: store === 'sql' ? 0 : shards,
        state: state === 'active' ? LIVE : state,
        shapes: shapesOf(definition),
        stale: 0,
        fault: null,
      };
      // A database that went back has forgotten numbers that Redis still has keys for.
      while (await hasCheckpoints(redis, new Generation(prefix, this.mark, row), this.partitionCount))
        row.generation = ++number;
      const generation = new Generation(prefix, this.mark, row);
      for (const name of Object.keys(generation.shapes)) {
        const table = generation.table(name);
        const view = withViews ? sql.dialect.replaceView(generation.view(name), table.name) : [];
        for (const statement of [`DROP TABLE IF EXISTS ${table.name}`, ...sql.dialect.createTable(table), ...view]) {
          await session.query(statement);
        }
      }
      if (store === 'sql') {
        const checkpoints = checkpointTable(this.stores, projection);
        await session.query(`DELETE FROM ${checkpoints} WHERE projection = ? AND generation = ?`, [projection, number]);
        const partitions = range(this.partitionCount);
        await session.query(
          `INSERT INTO ${checkpoints} (projection, generation, part, epoch, seq)
           VALUES ${partitions.map(() => '(?, ?, ?, 0, 0)').join(', ')}`,
          partitions.flatMap((partition) => [projection, number, partition]),
        );
      }
      await session.query(`DELETE FROM ${prefix}_goals WHERE projection = ? AND generation = ?`, [projection, number]);
      if (store === 'sql' && goal.length > 0) {
        await session.query(`INSERT INTO ${prefix}_goals (projection, generation, positions) VALUES (?, ?, ?)`, [
          projection,
          number,
          encodePositions(goal),
        ]);
      }
      if (replaces) {
        await session.query(`UPDATE ${this.table} SET state = 'retired' WHERE projection = ? AND generation = ?`, [
          projection,
          replaces.number,
        ]);
      }
      const values = Object.values(row);
      await session.query(
        `INSERT INTO ${this.table} (${quoted(Object.keys(row))}) VALUES (${placeholders(values)})`,
        values,
      );
    });
    await this.refresh();
    return nth(
      this.all(projection).filter((generation) => generation.number === number),
      0,
    );
  }

  /** Makes a generation the one that readers use, and retires the last one, in one transaction. */
  async activate(next: Generation): Promise<void> {
    await this.stores.sql.transaction(async (sql) => {
      const rows = await sql.query<GenerationRow>(`SELECT * FROM ${this.table} WHERE projection = ? FOR UPDATE`, [
        next.projection,
      ]);
      const row = rows.find(({ generation }) => generation === next.number);
      if (row?.state === LIVE) return;
      if (row?.stale) throw new Overtaken(row.fault ?? '');
      if (row?.state !== next.state || row.fault)
        throw new OperatorError(row?.fault ?? 'The new generation was discarded meanwhile. Run the command again.');
      await sql.query(
        `UPDATE ${this.table} SET state = CASE WHEN generation = ? THEN '${LIVE}' ELSE 'retired' END
         WHERE projection = ? AND (generation = ? OR state = '${LIVE}')`,
        [next.number, next.projection, next.number],
      );
    });
    await this.changed();
  }

  /** Gives up a generation that never became active. The active one is only retired by activating another. */
  retire(generation: Generation): Promise<void> {
    return this.move(generation, 'retired', "'building', 'scratch'");
  }

  /** Leaves the projection without a generation to read or feed. */
  async retireAll(projection: string): Promise<void> {
    for (const generation of this.all(projection))
      await this.move(generation, 'retired', `'${LIVE}', 'building', 'scratch'`);
  }

  markDropped(generation: Generation): Promise<void> {
    return this.move(generation, 'dropped', "'retired'");
  }

  async reportFault({ projection, number }: Generation, fault: string, stale: boolean): Promise<void> {
    await this.stores.sql.query(
      `UPDATE ${this.table} SET fault = ?, stale = ? WHERE projection = ? AND generation = ? AND stale = 0`,
      [fault, stale ? 1 : 0, projection, number],
    );
    await this.changed();
  }

  private async move({ projection, number }: Generation, state: GenerationState, fromStates: string): Promise<void> {
    await this.stores.sql.query(
      `UPDATE ${this.table} SET state = ? WHERE projection = ? AND generation = ? AND state IN (${fromStates})`,
      [state, projection, number],
    );
    await this.changed();
  }

  private async changed(): Promise<void> {
    await this.refresh();
    await this.stores.signals.send('generations');
  }
}
