import type { Vitals } from '../../../client/index.ts';
import { backlogFill } from '../../../telemetry/backlog-fill.ts';
import type { Status } from '../../../telemetry/index.ts';
import { el } from '../kit/dom.ts';
import { bytes, compact, count, duration, plural, sum } from '../kit/format.ts';
import { BACKLOG_WARNING_FILL, LAG_WARNING_SECONDS } from './problems.ts';

const RECENT_MS = 300_000;
const ALARMING_ERROR_SHARE = 0.01;
const ALARMING_MEMORY_SHARE = 0.8;

function tile(label: string, value: string, note: string, alarming = false): Element {
  return el(
    'div',
    { class: alarming ? 'card tile alarming' : 'card tile' },
    el('span', { class: 'muted' }, label),
    el('strong', {}, value),
    el('small', { class: 'muted' }, note),
  );
}

function total(values: (number | null)[]): number | null {
  return values.includes(null) ? null : sum(values.map(Number));
}

function lagTile({ projections }: Status): Element {
  const [worst] = projections.toSorted((a, b) => (b.lagSeconds ?? Infinity) - (a.lagSeconds ?? Infinity));
  if (!worst || worst.lag === null) return tile('Longest lag', duration(null), 'unknown');
  const note = worst.lag === 0 ? 'everything is applied' : `${worst.name}, ${plural(worst.lag, 'event')}`;
  return tile('Longest lag', duration(worst.lagSeconds), note, (worst.lagSeconds ?? 0) > LAG_WARNING_SECONDS);
}

function memoryTile(memory: Vitals['memory'] | undefined): Element {
  if (!memory) return tile('Redis memory', bytes(null), 'unknown');
  const { usedBytes, limitBytes } = memory;
  if (limitBytes === null) return tile('Redis memory', bytes(usedBytes), 'no maxmemory is set');
  const note = `${bytes(Math.max(0, limitBytes - usedBytes))} free of ${bytes(limitBytes)}`;
  return tile('Redis memory', bytes(usedBytes), note, usedBytes > limitBytes * ALARMING_MEMORY_SHARE);
}

function requestTiles({ time }: Status, vitals: Vitals | undefined): Element[] {
  const recent =
    vitals?.points.filter(({ at, requests }) => requests > 0 && Date.parse(at) > Date.parse(time) - RECENT_MS) ?? [];
  const latest = recent.at(-1);
  if (!latest)
    return ['Error rate', 'Latency, p99'].map((label) =>
      tile(label, count(null), vitals ? 'no request in 5 min' : 'unknown'),
    );
  const [failed, requests] = [sum(recent.map((point) => point.failed)), sum(recent.map((point) => point.requests))];
  return [
    tile(
      'Error rate',
      `${compact((100 * failed) / requests)}%`,
      `${count(failed)} of ${compact(requests)} in 5 min`,
      failed / requests > ALARMING_ERROR_SHARE,
    ),
    tile('Latency, p99', `${compact(latest.p99Ms)} ms`, `median ${compact(latest.medianMs)} ms`),
  ];
}

export function tiles(status: Status, eventsPerSecond: number | null, vitals: Vitals | undefined): Element[] {
  const { backlog, partitions, projections, stores, workers } = status;
  const leases = projections.flatMap((projection) => projection.partitions);
  const letters = total(projections.map(({ deadLetters }) => deadLetters));
  const events = total(partitions.map(({ head }) => head));
  const leased = `${count(leases.filter(({ holder }) => holder).length)} of ${count(leases.length)} leases held`;
  return [
    tile(
      'Events per second',
      count(eventsPerSecond),
      events === null ? 'total unknown' : `${count(events)} in the log`,
    ),
    ...requestTiles(status, vitals),
    memoryTile(vitals?.memory),
    lagTile(status),
    tile(
      'Backlog',
      count(backlog.events),
      `of ${compact(backlog.limit)} may await SQL`,
      (backlogFill(status) ?? 0) > BACKLOG_WARNING_FILL,
    ),
    stores.redis
      ? tile('Workers', count(workers.length), leased, workers.length === 0)
      : tile('Workers', count(null), 'unknown'),
    tile('Dead letters', count(letters), 'parked events', Boolean(letters)),
  ];
}
