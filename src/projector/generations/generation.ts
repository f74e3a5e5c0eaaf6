import { hash } from 'node:crypto';
import { OperatorError } from '../../domain/errors.ts';
import { evenTags } from '../../stores/redis/slots.ts';
import type { Table, TableShape } from '../../stores/sql/tables.ts';
import type { ProjectionDefinition } from '../definition.ts';

/** PostgreSQL allows 63, and an index's name adds to its table's. */
const MAX_TABLE_NAME_CHARACTERS = 58;

/** `building`: a rebuild fills it. `scratch`: a verify does. `retired`: it waits to be dropped. */
export type GenerationState = 'active' | 'building' | 'scratch' | 'retired' | 'dropped';

/** How `active` is stored. Release 1 stored `active`, so its processes find no generation to read or feed. */
export const LIVE = 'live';

export interface GenerationRow {
  projection: string;
  generation: number;
  store: 'sql' | 'redis';
  version: number;
  shards: number;
  state: GenerationState | typeof LIVE;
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
    /** What its shards are marked with while they are open to this installation's readers. */
    readonly mark: string,
    row: GenerationRow,
  ) {
    this.projection = row.projection;
    this.number = row.generation;
    this.store = row.store;
    this.version = row.version;
    this.state = row.state === LIVE ? 'active' : row.state;
    this.fault = row.fault;
    this.stale = row.stale === 1;
    this.shapes = JSON.parse(row.shapes);
    this.shards = evenTags(row.shards).map(
      (tag, shard) => `${prefix}:{${tag}}:view:${row.projection}:${row.generation}:${shard}:`,
    );
  }

  /** Whether this code may feed it. Two versions of a fold in one generation would equal no replay. */
  fits(definition: ProjectionDefinition, version = definition.version ?? 1): boolean {
    const sameShapes = JSON.stringify(this.shapes) === shapesOf(definition);
    return this.store === definition.store && this.version === version && sameShapes;
  }

  table(name: string): Table {
    const shape = this.shapes[name];
    if (!shape)
      throw new UnknownTable(`${this.projection} has no table "${name}". Declare it in \`tables\`, and rebuild.`);
    return { ...shape, name: this.tableName(name) };
  }

  /** The tables that are distributed where the database is Citus. */
  distributable(): string[] {
    return Object.keys(this.shapes).flatMap((name) => (this.shapes[name]?.distributeBy ? this.tableName(name) : []));
  }

  tableName(name: string): string {
    return this.sqlName(`${name}_g${this.number}`);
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

/** The generation holds what the log does not, since something happened to Redis. It has to be started again. */
export class Overtaken extends OperatorError {}

export function shapesOf(definition: ProjectionDefinition): string {
  return JSON.stringify(definition.store === 'sql' ? definition.tables : {});
}
