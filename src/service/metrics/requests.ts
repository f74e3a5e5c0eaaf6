import { nth } from '../../domain/collections.ts';

/** The last two lie either side of the 5 s that a `wait` or an `after` may take. */
const BUCKETS_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, Number.POSITIVE_INFINITY];
const DURATION = 'plaudit_http_request_duration_seconds';
const TOTAL = 'plaudit_http_requests_total';

export type RecordAnswer = (status: number, seconds: number) => void;

interface RouteTotals {
  labels: string;
  byStatus: Map<number, number>;
  byBucket: number[];
  seconds: number;
}

function durationLines({ labels, byBucket, seconds }: RouteTotals): string[] {
  let count = 0;
  const buckets = BUCKETS_SECONDS.map((bound, index) => {
    count += nth(byBucket, index);
    return `${DURATION}_bucket{le="${Number.isFinite(bound) ? bound : '+Inf'}",${labels}} ${count}`;
  });
  return [...buckets, `${DURATION}_sum{${labels}} ${seconds}`, `${DURATION}_count{${labels}} ${count}`];
}

function totalLines({ labels, byStatus }: RouteTotals): string[] {
  return Array.from(byStatus, ([status, count]) => `${TOTAL}{${labels},status="${status}"} ${count}`);
}

/** The HTTP metrics, kept in plain numbers: prom-client would check and hash the labels for each request. */
export class RequestMetrics {
  private readonly routes: RouteTotals[] = [];

  /** The labels come from the route's declaration, never from a request, so they need no escaping. */
  recorderFor(method: string, route: string): RecordAnswer {
    const totals: RouteTotals = {
      labels: `method="${method}",route="${route}"`,
      byStatus: new Map(),
      byBucket: BUCKETS_SECONDS.map(() => 0),
      seconds: 0,
    };
    this.routes.push(totals);
    return (status, seconds) => {
      const bucket = BUCKETS_SECONDS.findIndex((bound) => seconds <= bound);
      totals.byBucket[bucket] = nth(totals.byBucket, bucket) + 1;
      totals.byStatus.set(status, (totals.byStatus.get(status) ?? 0) + 1);
      totals.seconds += seconds;
    };
  }

  /** In Prometheus's text format. */
  text(): string {
    return [
      `# HELP ${DURATION} Time from the start of a request to the end of its answer.`,
      `# TYPE ${DURATION} histogram`,
      ...this.routes.flatMap(durationLines),
      '',
      `# HELP ${TOTAL} Requests that this process answered.`,
      `# TYPE ${TOTAL} counter`,
      ...this.routes.flatMap(totalLines),
      '',
    ].join('\n');
  }
}
