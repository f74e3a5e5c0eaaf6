import { hash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { nth, range } from '../domain/collections.ts';
import { Outage } from '../domain/errors.ts';
import { evenTags } from '../stores/redis/slots.ts';
import { placeholders, quoted, type Table, type TableShape } from '../stores/sql/tables.ts';
import type { Stores } from '../stores/stores.ts';
import { repeat } from '../stores/timing.ts';
import type { ProjectionDefinition } from './definition.ts';

export const REFRESH_EVERY_MS = 1000;
/** PostgreSQL allows 63, and an index's name adds to its table's. */
const MAX_TABLE_NAME_CHARACTERS = 58;

/** `building`: a rebuild fills it. `scratch`: a verify does. `retired`: it waits to be dropped. */
export type GenerationState = 'active' | 'building' | 'scratch' | 'retired' | 'dropped';

interface GenerationRow {
  projection: string;
  generation: number;
  store: 'sql' | 'redis';
  version: number;
  shards: number;
  state: GenerationState;
  shapes: string;
  stale: number;
  fault: string | null;
}

/** One complete copy of a projection's keys or tables. */
export class Generation {
  readonly projection: string;
  readonly number: number;
  readonly store: 'sql' | 'redis';
  /** The `version` of the code that fills it. */
  readonly version: number;
  readonly state: GenerationState;
  /** What is wrong with its contents. */
  readonly fault: string | null;
  /** Whether replaying the log would put the fault right. Workers then do so by themselves. */
  readonly stale: boolean;
  /** Each shard's key prefix. */
  readonly shards: string[];
  readonly shapes: Readonly<Record<string, TableShape>>;

  constructor(
    private readonly prefix: string,
    row: GenerationRow,
  ) {
    this.projection = row.projection;
    this.number = row.generation;
    this.store = row.store;
    this.version = row.version;
    this.state = row.state;
    this.fault = row.fault;
    this.stale = row.stale === 1;
    this.shapes = JSON.parse(row.shapes);
    this.shards = evenTags(row.shards).map(
      (tag, shard) => `${prefix}:{${tag}}:view:${row.projection}:${row.generation}:${shard}:`,
    );
  }

  /** Whether this code may feed it. Two versions of a fold in one generation would equal no replay. */
  fits(definition: ProjectionDefinition): boolean {
    const sameShapes = JSON.stringify(this.shapes) === shapesOf(definition);
    return this.store === definition.store && this.version === (definition.version ?? 1) && sameShapes;
  }

  table(name: string): Table {
    const shape = this.shapes[name];
    if (!shape)
      throw new UnknownTable(`${this.projection} has no table "${name}". Declare it in \`tables\`, and rebuild.`);
    return { ...shape, name: this.sqlName(`${name}_g${this.number}`) };
  }

  /** The name under which users query a table, whichever generation is active. */
  view(name: string): string {
    return this.sqlName(name);
  }

  private sqlName(suffix: string): string {
    const name = `${this.prefix}_${this.projection.replaceAll('-', '_')}__${suffix}`;
    if (name.length <= MAX_TABLE_NAME_CHARACTERS) return name;
    return `${name.slice(0, MAX_TABLE_NAME_CHARACTERS - 13)}_${hash('sha1', name).slice(0, 12)}`;
  }
}

export class UnknownTable extends Error {}

function shapesOf(definition: ProjectionDefinition): string {
  return JSON.stringify(definition.store === 'sql' ? definition.tables : {});
}

/** Which generations exist and which one readers use. SQL holds the truth; with SQL down the last known state serves. */
export class Generations extends EventEmitter<{ switched: [] }> {
  private known: Generation[] = [];
  private reads = 0;
  private appliedRead = 0;
  private readonly table: string;

  constructor(
    private readonly stores: Stores,
    private readonly partitionCount: number,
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
    const rows = await this.stores.sql.query<GenerationRow>(
      `SELECT * FROM ${this.table} WHERE state <> 'dropped' ORDER BY projection, generation`,
    );
    if (read < this.appliedRead) return;
    this.appliedRead = read;
    const switched = rows.some(
      (row) => row.state === 'active' && this.find(row.projection, 'active')?.number !== row.generation,
    );
    this.known = rows.map((row) => new Generation(this.stores.prefix, row));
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

  /** Creates an empty generation. With the state `active`, only if the projection has none yet. */
  async create(
    definition: ProjectionDefinition,
    state: GenerationState,
    shards: number,
    withViews: boolean,
  ): Promise<Generation> {
    const { sql, prefix } = this.stores;
    const { name: projection, store } = definition;
    let number = 0;
    await sql.exclusively(`${prefix}_schema`, async (session) => {
      const existing = await session.query(`SELECT generation, state FROM ${this.table} WHERE projection = ?`, [
        projection,
      ]);
      const active = existing.find((row) => row.state === 'active');
      if (state === 'active' && active) {
        number = Number(active.generation);
        return;
      }

      // Numbers are never used twice, so a key left over in an old Redis snapshot cannot join a new generation.
      number = Math.max(0, ...existing.map((row) => Number(row.generation))) + 1;
      const row = {
        projection,
        generation: number,
        store,
        version: definition.version ?? 1,
        shards: store === 'sql' ? 0 : shards,
        state,
        shapes: shapesOf(definition),
        stale: 0,
        fault: null,
      };
      const generation = new Generation(prefix, row);
      for (const name of Object.keys(generation.shapes)) {
        const table = generation.table(name);
        const view = withViews ? sql.dialect.replaceView(generation.view(name), table.name) : [];
        for (const statement of [`DROP TABLE IF EXISTS ${table.name}`, ...sql.dialect.createTable(table), ...view]) {
          await session.query(statement);
        }
      }
      if (store === 'sql') {
        await session.query(`DELETE FROM ${prefix}_checkpoints WHERE projection = ? AND generation = ?`, [
          projection,
          number,
        ]);
        const partitions = range(this.partitionCount);
        await session.query(
          `INSERT INTO ${prefix}_checkpoints (projection, generation, part, epoch, seq)
           VALUES ${partitions.map(() => '(?, ?, ?, 0, 0)').join(', ')}`,
          partitions.flatMap((partition) => [projection, number, partition]),
        );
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
      if (row?.state === 'active') return;
      if (row?.state !== next.state || row.fault)
        throw new Error(row?.fault ?? 'Another process discarded the new generation.');
      await sql.query(
        `UPDATE ${this.table} SET state = CASE WHEN generation = ? THEN 'active' ELSE 'retired' END
         WHERE projection = ? AND (generation = ? OR state = 'active')`,
        [next.number, next.projection, next.number],
      );
    });
    await this.changed();
  }

  /** Gives up a generation that never became active. The active one is only retired by activating another. */
  retire(generation: Generation): Promise<void> {
    return this.move(generation, 'retired', "'building', 'scratch'");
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
