// Nothing in this folder imports the product, so that a mistake there cannot be repeated here.
import type { Ledger } from '../ledger.ts';
import { compareWrites, logFaults, readLog } from './log.ts';
import { foldLog } from './model.ts';
import { ProjectionAudit } from './projections.ts';

export interface Audit {
  lost: number;
  /** Those of the lost writes that were acknowledged as archived. */
  lostArchived: number;
  duplicated: number;
  /** Where the log contradicts itself, or a projection the log. */
  differences: string[];
}

export interface Subject {
  apiUrl: string;
  databaseUrl: string;
  prefix: string;
}

/** Audits an installation that is at rest. */
export async function audit({ apiUrl, databaseUrl, prefix }: Subject, ledger: Ledger): Promise<Audit> {
  const log = await readLog(databaseUrl, prefix);
  const keys = new Set(log.map(({ extra }) => extra.key));
  return {
    ...compareWrites(ledger.acknowledged, log),
    lostArchived: [...ledger.archivedKeys].filter((key) => !keys.has(key)).length,
    differences: [...logFaults(log), ...(await new ProjectionAudit(apiUrl, ledger.lastPosition).run(foldLog(log)))],
  };
}
