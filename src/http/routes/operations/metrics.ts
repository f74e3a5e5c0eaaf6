import type { Service } from '../../../app/index.ts';
import type { RecordAnswer } from '../../../telemetry/index.ts';
import { createMetrics } from '../../../telemetry/index.ts';
import type { App } from '../../routing.ts';
import { vitalRoutes } from './vitals.ts';

export function metricRoutes(app: App, service: Service): void {
  const metrics = createMetrics(service);
  const vitals = vitalRoutes(app, service);
  /** By each route's `config`, one object that all its requests share. */
  const recorders = new WeakMap<object, RecordAnswer>();

  app.addHook('onResponse', (request, reply, done) => {
    const { config, url } = request.routeOptions;
    let record = recorders.get(config);
    if (!record) {
      // Only patterns become labels: a caller chooses the path and the method of a request that matches no route.
      const toMetrics = url
        ? metrics.recorderFor(String(config.method), url)
        : metrics.recorderFor('other', 'unmatched');
      const toVitals = vitals.recorderFor(url ?? '');
      record = (status, seconds) => {
        toMetrics(status, seconds);
        toVitals?.(status, seconds);
      };
      recorders.set(config, record);
    }
    record(reply.statusCode, reply.elapsedTime / 1000);
    done();
  });

  app.get(
    '/metrics',
    { config: { access: 'admin' }, schema: { tags: ['operations'], summary: "Metrics in Prometheus's text format" } },
    async (_request, reply) => reply.type(metrics.contentType).send(await metrics.scrape()),
  );
}
