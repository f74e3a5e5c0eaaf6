import type { Vitals } from '../../../client/index.ts';
import type { Point, Status } from '../../../telemetry/index.ts';
import { call, withQuery } from '../kit/api.ts';
import { chart } from '../kit/chart.ts';
import type { Child } from '../kit/dom.ts';
import { timeOfDay } from '../kit/format.ts';
import { card, empty, pair } from '../kit/parts.ts';

const KEPT_MS = 3_600_000;
const MIN_SPAN_MS = 120_000;

let known: Vitals | undefined;

/** Asks only for what is new, and for the last steps again, which another process may have added to. */
export async function readVitals(): Promise<Vitals> {
  const since = Date.parse(known?.points.at(-2)?.at ?? '') || 0;
  const fresh = await call<Vitals>(withQuery('vitals', { since }));
  const kept = known?.points.filter(({ at }) => Date.parse(at) < since && Date.parse(at) > since - KEPT_MS) ?? [];
  known = { ...fresh, points: [...kept, ...fresh.points] };
  return known;
}

type Lines = Record<string, (point: Point, stepSeconds: number) => number | null | undefined>;

function draw(label: string, { points, stepSeconds }: Vitals, lines: Lines): Child {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last) return empty(`The first figures come within ${stepSeconds} seconds.`);
  // A step that no process lived through is a gap.
  const byTime = new Map(points.map((point) => [Date.parse(point.at), point]));
  const times: number[] = [];
  for (let at = Date.parse(first.at); at <= Date.parse(last.at); at += stepSeconds * 1000) times.push(at);
  const steps = times.map((at) => byTime.get(at));
  const series = Object.entries(lines).map(([name, value]) => ({
    name,
    values: steps.map((point) => (point && value(point, stepSeconds)) ?? null),
  }));
  return chart({ label, times, series, minSpanMs: MIN_SPAN_MS, timeLabel: timeOfDay });
}

export function charts(vitals: Promise<Vitals>, { projections }: Status): Promise<Element> {
  const one = (title: string, note: string, lines: Lines): Promise<Element> =>
    card(
      title,
      vitals.then((found) => draw(`${title} over the last hour`, found, lines)),
      note,
    );
  const share = (part: number, { requests }: Point): number => (requests > 0 ? (100 * part) / requests : 0);
  const lags: Lines = Object.fromEntries(
    projections.map(({ name }) => [name, (point: Point) => point.lagSeconds[name]]),
  );
  return pair(
    one('Events', 'a second', { 'votes and other writes': (point) => point.eventsPerSecond }),
    one('Requests', 'a second', { 'all API processes': (point, seconds) => point.requests / seconds }),
    one('Latency', 'milliseconds', { median: (point) => point.medianMs, p99: (point) => point.p99Ms }),
    one('Lag', 'seconds', lags),
    one('Errors', '% of requests', {
      'failed (5xx)': (point) => share(point.failed, point),
      'refused (4xx)': (point) => share(point.refused, point),
    }),
    one('Redis memory', 'MiB', { used: ({ memory }) => memory && memory.usedBytes / 2 ** 20 }),
  );
}
