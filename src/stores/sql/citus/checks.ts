import { nth } from '../../../domain/collections.ts';
import { type Finding, finding } from '../../findings.ts';
import type { Session } from '../dialect.ts';
import { countWorkers, isDistributed } from './distribute.ts';
import type { Layout } from './layout.ts';

const MAX_RECOVERY_INTERVAL_MS = 10_000;

const FACTS = `SELECT current_setting('citus.version') AS version, (to_regclass(?) IS NOT NULL)::int AS installed,
  (SELECT setting::int FROM pg_settings WHERE name = 'citus.recover_2pc_interval') AS recovery`;

/** Nothing unless the database is a Citus coordinator with workers. */
export async function examineCitus(sql: Pick<Session, 'query'>, { logAnchor }: Layout): Promise<Finding[]> {
  const workers = await countWorkers(sql);
  if (workers === 0) return [];
  const { version, installed, recovery } = nth(await sql.query(FACTS, [logAnchor]), 0);
  const recovers = Number(recovery) > 0 && Number(recovery) <= MAX_RECOVERY_INTERVAL_MS;
  return [
    installed && !(await isDistributed(sql, logAnchor))
      ? finding.warning('citus', 'Citus has workers, but the log lies on the coordinator. Run: plaudit distribute')
      : finding.ok('citus', `Citus ${version}. Nodes that take shards: ${workers}.`),
    recovers
      ? finding.ok('citus recovery', 'Citus soon finishes a commit that a worker has missed.')
      : finding.warning(
          'citus recovery',
          'A commit that a worker has missed holds up its rows for long. Set citus.recover_2pc_interval to 5s.',
        ),
  ];
}
