// PGlite has no background processes: left alone it would never checkpoint, vacuum or gather statistics.
import type { PGlite } from '@electric-sql/pglite';
import type { Backend } from './backend.ts';

const UPKEEP_DELAY_MS = 1_000;
const CHECKPOINT_AFTER_WAL_BYTES = 64 * 1024 * 1024;
const MIN_CHANGED_ROWS = 5_000;
const MIN_CHANGED_SHARE = 0.2;

const CHECKPOINT_DUE = `
  SELECT FROM pg_control_checkpoint() WHERE pg_current_wal_insert_lsn() - redo_lsn > ${CHECKPOINT_AFTER_WAL_BYTES}`;

// Autovacuum's rules, with higher thresholds because everyone waits meanwhile.
const TABLE_DUE = `
  SELECT oid::regclass::text AS name, dead > threshold OR aged AS vacuum
  FROM pg_class, LATERAL (SELECT
    pg_stat_get_dead_tuples(oid) AS dead,
    pg_stat_get_mod_since_analyze(oid) AS changed,
    age(relfrozenxid) > current_setting('autovacuum_freeze_max_age')::int AS aged,
    ${MIN_CHANGED_ROWS} + ${MIN_CHANGED_SHARE} * reltuples AS threshold) AS activity
  WHERE relkind = 'r' AND relpersistence <> 't' AND relname <> 'pg_statistic'
    AND (dead > threshold OR changed > threshold OR aged)
  LIMIT 1`;

/** Looks a moment after the database was used, so that an idle one costs nothing. */
export function startUpkeep(backend: Backend, database: PGlite): void {
  let scheduled = false;

  async function upkeep(): Promise<void> {
    scheduled = false;
    const [table] = (await database.query<{ name: string; vacuum: boolean }>(TABLE_DUE)).rows;
    if (table) {
      await database.exec(`${table.vacuum ? 'VACUUM ' : ''}ANALYZE ${table.name}`);
      schedule();
    }
    if ((await database.query(CHECKPOINT_DUE)).rows.length > 0) await database.exec('CHECKPOINT');
  }

  function schedule(): void {
    if (scheduled) return;
    scheduled = true;
    setTimeout(() => backend.exclusively(upkeep).catch(backend.crash), UPKEEP_DELAY_MS);
  }

  backend.onUse = schedule;
}
