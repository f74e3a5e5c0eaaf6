import { Counter, Gauge, type Registry } from 'prom-client';
import { backlogFill } from '../backlog-fill.ts';
import { HAZARDS, type ProjectionStatus, type Status } from '../status-schema.ts';

/** Null is unknown. It is left out of the scrape, because a 0 would read as "all is well". */
type Figure = number | boolean | null | undefined;

type GaugeOf<Source> = [name: string, help: string, read: (source: Source, status: Status) => Figure];

const OVERALL: GaugeOf<Status>[] = [
  ['partitions', 'Partitions of the log.', ({ partitions }) => partitions.length],
  [
    'closed_partitions',
    'Partitions that take no votes.',
    ({ partitions }) => partitions.filter(({ open }) => !open).length,
  ],
  [
    'epoch',
    "The highest of the partitions' epochs. It rises when Redis has restarted, failed over, gone back or lost keys.",
    ({ partitions }) =>
      partitions.every(({ open }) => open) ? Math.max(...partitions.map(({ epoch }) => epoch ?? 0)) : null,
  ],
  ['workers', 'Living workers.', ({ stores, workers }) => (stores.redis ? workers.length : null)],
  ['backlog_events', 'Events that await the SQL log.', ({ backlog }) => backlog.events],
  ['backlog_limit_events', 'PLAUDIT_MAX_BACKLOG.', ({ backlog }) => backlog.limit],
  ['backlog_fill_ratio', "The fullest partition's backlog over its share of the limit. At 1 it refuses.", backlogFill],
];

const PER_PROJECTION: GaugeOf<ProjectionStatus>[] = [
  ['lag_events', 'Events not yet applied.', ({ lag }) => lag],
  ['lag_seconds', 'Age of the oldest event not yet applied.', ({ lagSeconds }) => lagSeconds],
  ['dead_letters', 'Events that the projection rejected, and that are parked.', ({ deadLetters }) => deadLetters],
  [
    'unleased_partitions',
    'Open partitions whose lease no worker holds.',
    ({ partitions }, status) =>
      status.stores.redis
        ? partitions.filter(({ partition, holder }) => !holder && status.partitions[partition]?.open).length
        : null,
  ],
  [
    'halted_partitions',
    'Partitions that an error holds up.',
    ({ partitions }, { stores }) => (stores.redis ? partitions.filter(({ error }) => error).length : null),
  ],
  ['faulty', '1 when the contents are known to be wrong.', ({ fault }) => fault !== null],
  [
    'replay_ratio',
    'Progress of a rebuild or verify, from 0 to 1. Absent when none runs.',
    ({ replay }) => replay && Math.min(1, replay.applied / Math.max(1, replay.total)),
  ],
];

function set(gauge: Gauge, labels: Record<string, string>, figure: Figure): void {
  if (figure === null || figure === undefined) gauge.remove(labels);
  else gauge.set(labels, Number(figure));
}

/** Registers the figures of the whole installation. Returns what sets them, from a status or for the lack of one. */
export function installationMetrics(registry: Registry): (status: Status | undefined) => void {
  const registers = [registry];
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `plaudit_${name}`, help, labelNames, registers });
  const readable = gauge('status_up', "1 when this scrape could read the installation's status.");
  const storeUp = gauge('store_up', '1 when the store answered this process.', 'store');
  const hazard = gauge('hazard', '1 while this process sees a hazard of that kind.', 'kind');
  const overall = OVERALL.map(([name, help, read]) => ({ metric: gauge(name, help), read }));
  const perProjection = PER_PROJECTION.map(([name, help, read]) => ({
    metric: gauge(`projection_${name}`, help, 'projection'),
    read,
  }));
  // By partition: a sum would drop when one cannot be read, and Prometheus would take that for a restart.
  const events = new Counter({
    name: 'plaudit_events_total',
    help: 'Events in the log. Nearly all are votes.',
    labelNames: ['partition'],
    registers,
  });

  return (status) => {
    set(readable, {}, status !== undefined);
    for (const store of ['redis', 'sql'] as const) set(storeUp, { store }, status?.stores[store]);
    for (const kind of HAZARDS)
      set(
        hazard,
        { kind },
        status?.hazards.some((found) => found.kind === kind),
      );
    for (const { metric, read } of overall) set(metric, {}, status && read(status, status));
    events.reset();
    for (const { metric } of perProjection) metric.reset();
    if (!status) return;
    for (const { partition, head } of status.partitions) if (head !== null) events.inc({ partition }, head);
    for (const projection of status.projections) {
      for (const { metric, read } of perProjection)
        set(metric, { projection: projection.name }, read(projection, status));
    }
  };
}
