import type pg from 'pg';
import { Outage } from '../../../domain/errors.ts';
import { backoffMs, pause } from '../../timing.ts';
import { type Cluster, type Session, STATEMENT_TIMEOUT_MS, type TransactionKind } from '../dialect.ts';
import { Layout } from './layout.ts';

/** A commit's second phase takes a round trip. One that takes this long has been cut off. */
const ABANDONED_AFTER_MS = 250;
const MAX_SETTLING_MS = 3000;
/** The SQLSTATE classes of a plain notice. */
const HARMLESS_NOTICE = /^00/;

type Reader = Pick<Session, 'query'>;

/** With one connection to each worker, a snapshot is one for each node, and a small statement opens no connection. */
const ONE_CONNECTION = 'citus.max_adaptive_executor_pool_size';

/**
 * What keeps Plaudit's guarantees once its tables are distributed. Citus commits in two phases, so a transaction shows
 * on the coordinator first, and on a worker that was cut off only after a recovery.
 */
export class Citus implements Cluster {
  readonly layout: Layout;
  distributed = false;
  /** Whether the server has loaded Citus. That takes a restart, so no connection outlives a change. */
  private loaded = false;
  private recovering = false;

  constructor(
    prefix: string,
    private readonly connect: () => Promise<Session>,
  ) {
    this.layout = new Layout(prefix);
  }

  /** For each new connection. Behind a pooler, whose sessions are not ours to change, only transactions get the setting. */
  async greet(client: pg.PoolClient, session: Reader): Promise<void> {
    const { rows } = await client.query(
      `SELECT CASE WHEN pg_backend_pid() = $1 THEN set_config('${ONE_CONNECTION}', '1', false) END
       WHERE current_setting('citus.version', true) IS NOT NULL`,
      [Reflect.get(client, 'processID')],
    );
    this.loaded = rows.length > 0;
    this.distributed = this.loaded && (await this.hasAnchors(session));
  }

  async notice(sql: Reader): Promise<void> {
    if (this.loaded && !this.distributed && (await this.hasAnchors(sql))) this.distributed = true;
  }

  /** What to add to BEGIN. A client that gave up waiting for a lock would otherwise leave its backends waiting. */
  settings(kind: TransactionKind): string {
    if (!this.loaded) return '';
    const own =
      kind === 'schema'
        ? "citus.multi_shard_modify_mode = 'sequential'"
        : `statement_timeout = ${STATEMENT_TIMEOUT_MS}`;
    return `; SET LOCAL ${ONE_CONNECTION} = 1; SET LOCAL ${own}`;
  }

  /**
   * Citus does not see writes to the coordinator's own tables, and commits a lone worker's apart from them. An INSERT
   * from a SELECT always gets two phases, even without a row. A worker that misses the commit only causes a warning.
   */
  async commit(client: pg.PoolClient, kind: TransactionKind): Promise<void> {
    const mayMix = kind === 'write' || kind === 'schema';
    const twoPhases = mayMix ? `INSERT INTO ${this.layout.projectionAnchor} SELECT '' WHERE false; ` : '';
    let warning: string | undefined;
    const onNotice = ({ code = '', message }: { code?: string; message?: string }): void => {
      if (!HARMLESS_NOTICE.test(code)) warning ??= message;
    };
    client.on('notice', onNotice);
    await client.query(`${twoPhases}COMMIT`).finally(() => client.off('notice', onNotice));
    if (warning !== undefined && kind !== 'snapshot')
      throw new Outage('unavailable', 'A Citus worker has not confirmed a commit.', { cause: new Error(warning) });
  }

  async settle(sql: Reader, tables: 'log' | 'projections'): Promise<void> {
    const { prepared, logAnchor, projectionAnchor } = this.layout;
    const statement = `SELECT DISTINCT ${prepared}() AS names FROM ${tables === 'log' ? logAnchor : projectionAnchor}`;
    const list = async (): Promise<string[]> =>
      (await sql.query(statement)).flatMap(({ names }) => (names ? String(names).split(' ') : []));
    const started = performance.now();
    for (let waiting = await list(), looks = 0; waiting.length > 0; looks++) {
      const waitedMs = performance.now() - started;
      if (waitedMs > ABANDONED_AFTER_MS) this.recover();
      if (waitedMs > MAX_SETTLING_MS) throw new Outage('unavailable', 'A Citus worker has yet to finish a commit.');
      await pause(backoffMs(looks, 2, 100));
      const left = await list();
      waiting = waiting.filter((name) => left.includes(name));
    }
  }

  /** Where the user may not, Citus does it every `citus.recover_2pc_interval`. */
  private recover(): void {
    if (this.recovering) return;
    this.recovering = true;
    const attempt = async (): Promise<void> => {
      const session = await this.connect();
      await session.query('SELECT recover_prepared_transactions()').finally(() => session.release(true));
    };
    void attempt()
      .catch(() => undefined)
      .then(() => {
        this.recovering = false;
      });
  }

  private async hasAnchors(sql: Reader): Promise<boolean> {
    return (await sql.query('SELECT 1 WHERE to_regclass(?) IS NOT NULL', [this.layout.projectionAnchor])).length > 0;
  }
}
