import { printable } from '../app/index.ts';
import { OperatorError } from '../domain/errors.ts';
import { followJob, JOB_KINDS, type JobKind, type JobRecord, startJob } from '../jobs/index.ts';
import type { ProjectionFlags } from './flags.ts';
import { count, print, say } from './output.ts';
import { asTool } from './service.ts';
import { stopSignal } from './stop-signal.ts';

const PROGRESS_EVERY_MS = 1000;

function progressPrinter(): (job: JobRecord) => void {
  let last = { phase: '', done: 0, at: 0 };
  return ({ kind, progress: { phase, done, total } }) => {
    if (phase === last.phase && (done === last.done || performance.now() - last.at < PROGRESS_EVERY_MS)) return;
    last = { phase, done, at: performance.now() };
    say(`${kind}: ${phase}${done > 0 ? `, ${count(done)}` : ''}${done > 0 && total ? ` of ${count(total)}` : ''}`);
  };
}

/** Starts a job, shows its progress, and prints its result, by default as one line of JSON. Without workers it does the work. */
export function runJobCommand<Params>(
  flags: ProjectionFlags,
  kind: JobKind<Params>,
  params: Params,
  show = (result: unknown): void => print(JSON.stringify(result)),
): Promise<unknown> {
  const stop = stopSignal();
  return asTool('use', flags, async (service) => {
    const id = await startJob(service, kind, params);
    say(`${kind.name}: job ${id}. If this command ends early, the workers go on with it.`);
    const { state, result, error } = await followJob(service, JOB_KINDS, id, stop, progressPrinter());
    if (state === 'failed') throw new OperatorError(printable(`The job failed: ${error}`));
    show(result);
    return result;
  });
}
