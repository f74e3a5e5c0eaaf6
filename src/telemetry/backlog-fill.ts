// The console bundles this file too, so it imports no code.

import type { Status } from './status-schema.ts';

/** Each partition refuses writes at its own share of the limit, so the fullest one counts. Null if none can be read. */
export function backlogFill({ backlog, projections, partitions }: Status): number | null {
  const archive = projections.find(({ name }) => name === 'vote-log');
  const lags = archive?.partitions.flatMap(({ lag }) => lag ?? []) ?? [];
  return lags.length > 0 ? Math.max(...lags) / Math.ceil(backlog.limit / partitions.length) : null;
}
