import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { settingsFindings } from '../../../settings/index.ts';
import { finding } from '../../../stores/findings.ts';
import { SingleFlight } from '../../../stores/timing.ts';
import { examineStores, pointSchema, readMemory, STEP_MS, Vitals } from '../../../telemetry/index.ts';
import type { App } from '../../routing.ts';
import { wholeNumber } from '../../schemas.ts';

const tags = ['operations'];
const config = { access: 'admin' } as const;
const history = z.object({ stepSeconds: z.number(), points: z.array(pointSchema), memory: pointSchema.shape.memory });
const shownFinding = z.object({
  part: z.string(),
  level: z.enum(['ok', 'warning', 'error']),
  subject: z.string(),
  message: z.string(),
});

type ShownFinding = z.infer<typeof shownFinding>;

async function examine({ settings }: Service): Promise<ShownFinding[]> {
  const found = settingsFindings(settings, process.env);
  const ofSettings = found.length > 0 ? found : [finding.ok('settings', 'Nothing is amiss.')];
  const parts = new Map([['Settings', ofSettings], ...(await examineStores(settings))]);
  return [...parts].flatMap(([part, findings]) => findings.map((one) => ({ part, ...one })));
}

/** Returns what the answers have to be reported to. */
export function vitalRoutes(app: App, service: Service): Vitals {
  const vitals = new Vitals(service);
  const stop = new AbortController();
  let running: Promise<void> | undefined;
  app.addHook('onListen', async () => {
    running = vitals.run(stop.signal);
  });
  app.addHook('onClose', async () => {
    stop.abort();
    await running;
  });

  app.get(
    '/v1/vitals',
    {
      config,
      schema: {
        tags,
        summary: 'Events, lag, memory, errors and latency over the last hour',
        querystring: z.object({
          since: wholeNumber(0, Number.MAX_SAFE_INTEGER).optional().describe('The first step, in Unix milliseconds.'),
        }),
        response: { 200: history },
      },
    },
    async ({ query }) => {
      const [points, memory] = await Promise.all([vitals.points(query.since), readMemory(service.stores.redis)]);
      return { stepSeconds: STEP_MS / 1000, points, memory };
    },
  );

  // Each examination opens connections of its own.
  const examinations = new SingleFlight<'all', ShownFinding[]>();
  app.get(
    '/v1/findings',
    {
      config,
      schema: {
        tags,
        summary: 'What `plaudit doctor` finds, with the settings of this process',
        response: { 200: z.object({ findings: z.array(shownFinding) }) },
      },
    },
    async () => ({ findings: await examinations.run('all', () => examine(service)) }),
  );
  return vitals;
}
