import type { Command } from 'commander';
import { printable } from '../../app/index.ts';
import { groupBy } from '../../domain/collections.ts';
import { OperatorError } from '../../domain/errors.ts';
import type { ProjectionStatus, Status } from '../../telemetry/index.ts';
import { readStatus } from '../../telemetry/index.ts';
import { count, print } from '../output.ts';
import { onInstallation } from '../service.ts';

function table(rows: string[][]): string[] {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

function shown(value: number | null): string {
  return value === null ? '?' : count(value);
}

function notes({ name, fault, replay, partitions }: ProjectionStatus): string[] {
  const failing = groupBy(
    partitions.filter(({ error }) => error),
    ({ error }) => error,
  );
  return [
    ...(fault ? [`${name}: ${fault}`] : []),
    ...(replay
      ? [
          `${name}: generation ${replay.generation} is ${replay.phase}, at ${count(replay.applied)} of ${count(replay.total)} events`,
        ]
      : []),
    ...Array.from(
      failing,
      ([error, held]) => `${name}, partition ${held.map(({ partition }) => partition).join(', ')}: ${error}`,
    ),
  ].map(printable);
}

function describe({ projections, workers, partitions, hazards, webhooks }: Status): string[] {
  const closed = partitions.filter(({ open }) => !open).map(({ partition }) => partition);
  const events = partitions.reduce((sum, { head }) => sum + (head ?? 0), 0);
  const projectionRows = projections.map((p) => [
    p.name,
    p.store,
    String(p.generation),
    shown(p.lag),
    shown(p.lagSeconds),
    `${p.partitions.filter(({ holder }) => holder).length}/${partitions.length}`,
    count(p.conflicts),
    shown(p.deadLetters),
  ]);
  const workerRows = workers.map(({ id, host, pid, startedAt, projections: held }) => [
    id,
    host,
    String(pid),
    startedAt,
    String(Object.values(held).reduce((sum, report) => sum + report.partitions.length, 0)),
  ]);
  return [
    `${count(events)} events in ${partitions.length} partitions${closed.length > 0 ? `; not open: ${closed.join(', ')}` : ''}`,
    '',
    ...table([
      ['PROJECTION', 'STORE', 'GENERATION', 'LAG', 'SECONDS', 'LEASED', 'CONFLICTS', 'DEAD LETTERS'],
      ...projectionRows,
    ]),
    '',
    ...(workers.length > 0
      ? table([['WORKER', 'HOST', 'PID', 'STARTED', 'LEASES'], ...workerRows])
      : ['No worker is running. Start one with: plaudit work']),
    ...projections.flatMap(notes),
    ...(webhooks ?? []).map(({ name, state, lag, lastError }) =>
      printable(
        `Webhook ${name}: ${state}, lag ${count(lag)}${lastError ? `. At ${lastError.at}: ${lastError.message}` : ''}`,
      ),
    ),
    ...hazards.map(({ message }) => printable(message)),
  ];
}

export function addStatus(program: Command): void {
  program
    .command('status')
    .description('show lag, workers, leases and hazards; exit 1 if the stores do not belong together')
    .option('--json', 'print what GET /v1/status returns')
    .action(async (flags: { json?: true }) => {
      const [status, mismatch] = await onInstallation(
        'look',
        {},
        async (service) => [await readStatus(service), service.log.pairing.mismatch] as const,
      );
      if (flags.json || !mismatch) print(flags.json ? JSON.stringify(status, null, 2) : describe(status).join('\n'));
      if (mismatch) throw new OperatorError(mismatch.message);
    });
}
