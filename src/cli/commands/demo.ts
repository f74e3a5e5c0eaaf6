import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { counts } from '../../../projections/counts/projection.ts';
import { hotList } from '../../../projections/hot-list/projection.ts';
import type { Service } from '../../app/index.ts';
import { feed, seed } from '../../demo/feed.ts';
import { demoRoutes } from '../../demo/routes.ts';
import { parseSettings } from '../../settings/index.ts';
import { withPortFlag } from '../environment.ts';
import { wholeNumberFrom } from '../flags.ts';
import { count, print, say } from '../output.ts';
import { runTogether } from '../server/together.ts';
import { stopSignal } from '../stop-signal.ts';

const MAX_VOTES_PER_SECOND = 5000;
const MAX_FEED_SECONDS = 3600;

interface DemoFlags {
  rate: number;
  seconds: number;
}

async function perform(url: string, service: Service, { rate, seconds }: DemoFlags, stop: AbortSignal): Promise<void> {
  const seeded = await seed(service.log);
  await Promise.all([counts, hotList].map(({ name }) => service.progress.applied(name, seeded)));
  print(`The demo is ready at ${url}/demo, with the console at ${url}/console.`);
  print(`It casts up to ${count(rate)} synthetic votes a second for ${count(seconds)} s. Ctrl-C deletes everything.`);
  const timeIsUp = new AbortController();
  const timer = setTimeout(() => timeIsUp.abort(), seconds * 1000);
  await feed(service.log, rate, AbortSignal.any([stop, timeIsUp.signal])).finally(() => clearTimeout(timer));
  if (!stop.aborted) say('The synthetic votes have ended. The buttons still work.');
}

async function runDemo(flags: DemoFlags): Promise<void> {
  const ended = new AbortController();
  const stop = AbortSignal.any([stopSignal(), ended.signal]);
  const dataDir = await mkdtemp(join(tmpdir(), 'plaudit-demo-'));
  let failure: unknown;
  try {
    // No other variable is read, so the demo cannot reach real stores, and listens on loopback only.
    const { PORT, PLAUDIT_LOG_LEVEL } = process.env;
    const settings = parseSettings({ PORT, PLAUDIT_LOG_LEVEL: PLAUDIT_LOG_LEVEL || 'warn', PLAUDIT_DATA_DIR: dataDir });
    await runTogether(settings, {}, stop, {
      extend: demoRoutes,
      onListening: (url, service) =>
        void perform(url, service, flags, stop).catch((error) => {
          if (!stop.aborted) failure = error;
          ended.abort();
        }),
    });
  } finally {
    ended.abort();
    await rm(dataDir, { recursive: true, force: true });
  }
  if (failure) throw failure;
}

export function addDemo(program: Command): void {
  withPortFlag(program.command('demo'))
    .description('show the console and the buttons with synthetic votes, on stores that are deleted afterwards')
    .option('--rate <votes>', 'the most synthetic votes a second', wholeNumberFrom(0, MAX_VOTES_PER_SECOND), 200)
    .option('--seconds <seconds>', 'how long they keep coming', wholeNumberFrom(0, MAX_FEED_SECONDS), 900)
    .action(runDemo);
}
