import { Counter, Histogram, type Registry } from 'prom-client';

/** The last two lie either side of the 5 s that a `wait` or an `after` may take. */
const BUCKETS_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

export type RecordAnswer = (status: number, seconds: number) => void;

/** Registers the HTTP metrics. Returns what makes a route's recorder, so that labels are not built for each request. */
export function requestMetrics(registry: Registry): (method: string, route: string) => RecordAnswer {
  const routes: { method: string; route: string; byStatus: Map<number, number> }[] = [];
  const duration = new Histogram({
    name: 'plaudit_http_request_duration_seconds',
    help: 'Time from the start of a request to the end of its answer.',
    labelNames: ['method', 'route'],
    buckets: BUCKETS_SECONDS,
    registers: [registry],
  });
  new Counter({
    name: 'plaudit_http_requests_total',
    help: 'Requests that this process answered.',
    labelNames: ['method', 'route', 'status'],
    registers: [registry],
    collect() {
      this.reset();
      for (const { method, route, byStatus } of routes)
        for (const [status, count] of byStatus) this.inc({ method, route, status }, count);
    },
  });

  return (method, route) => {
    const byStatus = new Map<number, number>();
    const timer = duration.labels(method, route);
    routes.push({ method, route, byStatus });
    return (status, seconds) => {
      byStatus.set(status, (byStatus.get(status) ?? 0) + 1);
      timer.observe(seconds);
    };
  };
}
