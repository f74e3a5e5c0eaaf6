import type { Table } from '../tables.ts';

/** Distributed by `part` and co-located. Checkpoints come first, as they do in a commit's order of locks. */
const LOG_TABLES = [
  'checkpoints',
  'epochs',
  'events',
  'events_owners',
  'events_actions',
  'removals',
  'snapshots',
  'snapshot_sums',
  'snapshot_records',
  'snapshot_keys',
];

/** Where one installation's tables lie on Citus. Those that are not distributed stay on the coordinator. */
export class Layout {
  readonly log: string[];
  /** The archive's checkpoints. */
  readonly logAnchor: string;
  /** One row in each shard of the projections' tables, which are all co-located with it. */
  readonly projectionAnchor: string;
  /** Every other projection's checkpoints, so that one statement can lock several. */
  readonly localCheckpoints: string;
  /** A function that lists the transactions which the node that runs it has prepared and not ended. */
  readonly prepared: string;

  constructor(readonly prefix: string) {
    this.log = LOG_TABLES.map((table) => `${prefix}_${table}`);
    this.logAnchor = `${prefix}_checkpoints`;
    this.projectionAnchor = `${prefix}_anchors`;
    this.localCheckpoints = `${prefix}_local_checkpoints`;
    this.prepared = `${prefix}_prepared`;
  }

  distributes({ name, distributeBy }: Table): boolean {
    return distributeBy !== undefined || this.log.includes(name);
  }

  /** The statement that distributes one of a projection's tables. */
  distribution(name: string, column: string): string {
    return `SELECT create_distributed_table('${name}', '${column}', colocate_with => '${this.projectionAnchor}')`;
  }
}
