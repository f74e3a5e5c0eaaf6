import { groupBy } from '../../../domain/collections.ts';
import { backlogFill } from '../../../telemetry/backlog-fill.ts';
import type { ProjectionStatus, Status } from '../../../telemetry/index.ts';
import { count, duration, plural } from '../kit/format.ts';

export const LAG_WARNING_SECONDS = 10;
export const BACKLOG_WARNING_FILL = 0.5;

export interface Problem {
  level: 'critical' | 'warning';
  title: string;
  detail: string;
}

const critical = (title: string, detail: string): Problem => ({ level: 'critical', title, detail });
const warning = (title: string, detail: string): Problem => ({ level: 'warning', title, detail });

const HAZARDS: Record<string, [level: Problem['level'], title: string]> = {
  foreign_redis: ['critical', "Redis holds another installation's keys"],
  other_redis: ['critical', 'The log is on another Redis'],
  other_database: ['critical', 'The database is a copy, or went back'],
  redis_evicts: ['critical', 'Redis evicts keys'],
  redis_memory: ['warning', 'Redis is nearly full'],
  clock_skew: ['warning', 'A clock is wrong'],
  old_release: ['warning', 'An earlier release is still running'],
  unattended_projection: ['warning', 'A projection has no worker'],
  risky_setting: ['warning', 'A setting is unsafe'],
};

function hazardProblem({ kind, message }: Status['hazards'][number]): Problem {
  const [level, title] = HAZARDS[kind] ?? ['warning', kind];
  return { level, title, detail: message };
}

function storeProblems(status: Status): Problem[] {
  const { stores, partitions, workers } = status;
  const closed = partitions.filter(({ open }) => !open).length;
  const fill = backlogFill(status) ?? 0;
  return [
    !stores.redis && critical('Redis is not answering', 'Votes and counts that need it get 503 until it is back.'),
    !stores.sql &&
      critical('The database is not answering', 'Votes wait in Redis until the backlog is full. Lists get 503.'),
    stores.redis &&
      closed > 0 &&
      critical(
        `${closed} of ${plural(partitions.length, 'partition')} closed to votes`,
        'Their Redis server is down, or is being restored from the SQL log.',
      ),
    stores.redis &&
      workers.length === 0 &&
      critical('No worker is running', 'Counts stand still and nothing is archived. Start one with: plaudit work'),
    fill >= 1 && critical('The backlog is full', 'Votes get 503. Check the database and the workers of vote-log.'),
    fill < 1 &&
      fill > BACKLOG_WARNING_FILL &&
      warning(`The backlog is ${count(fill * 100)}% full`, 'At the limit votes get 503. Check the database.'),
  ].filter((problem) => problem !== false);
}

/** One store's outage holds up several projections with the same message, which is worth one line. */
function heldUp({ projections }: Status): Problem[] {
  const failing = projections.flatMap(({ name, partitions }) => {
    const error = partitions.find((partition) => partition.error)?.error;
    return error ? { name, error } : [];
  });
  return Array.from(
    groupBy(failing, ({ error }) => error),
    ([error, held]) => critical(`Held up: ${held.map(({ name }) => name).join(', ')}`, error),
  );
}

function projectionProblems(projection: ProjectionStatus, status: Status): Problem[] {
  const { name, fault, partitions, lag, lagSeconds, deadLetters } = projection;
  // What only follows from a problem that is already listed would bury its cause.
  const explained = !status.stores.redis || status.workers.length === 0 || partitions.some(({ error }) => error);
  const unleased = partitions.filter(({ partition, holder }) => !holder && status.partitions[partition]?.open).length;
  return [
    fault !== null && critical(`The contents of ${name} are wrong`, fault),
    !explained &&
      unleased > 0 &&
      warning(
        `No worker holds ${plural(unleased, 'partition')} of ${name}`,
        "Leases move within seconds. If this stays, check the workers' --only and PLAUDIT_PROJECTIONS.",
      ),
    !explained &&
      (lagSeconds ?? 0) > LAG_WARNING_SECONDS &&
      warning(
        `${name} is ${duration(lagSeconds)} behind`,
        `${plural(lag ?? 0, 'event')} to go. More workers may help.`,
      ),
    Boolean(deadLetters) &&
      warning(`${name} has ${plural(deadLetters ?? 0, 'dead letter')}`, 'Retry or discard them in the overview.'),
  ].filter((problem) => problem !== false);
}

/** What someone on call should know, the worst first. */
export function findProblems(status: Status): Problem[] {
  const problems = [
    ...status.hazards.map(hazardProblem),
    ...storeProblems(status),
    ...heldUp(status),
    ...(status.webhooks ?? [])
      .filter(({ state, failures }) => state !== 'paused' && failures > 0)
      .map(({ name, lastError }) => warning(`The webhook ${name} is not delivered`, lastError?.message ?? '')),
    ...status.projections.flatMap((projection) => projectionProblems(projection, status)),
  ];
  return problems.sort((a, b) => Number(b.level === 'critical') - Number(a.level === 'critical'));
}
