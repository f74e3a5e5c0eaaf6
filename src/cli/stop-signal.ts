import { setMaxListeners } from 'node:events';
import { OperatorError } from '../domain/errors.ts';

/** npm passes one Ctrl-C on twice, so only a later one means "now". */
const SECOND_SIGNAL_AFTER_MS = 1000;

export class Interrupted extends OperatorError {}

/** Aborts on SIGINT or SIGTERM. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  let stoppedAt: number | undefined;
  const onSignal = (): void => {
    stoppedAt ??= performance.now();
    if (performance.now() - stoppedAt > SECOND_SIGNAL_AFTER_MS) process.exit(1);
    stop.abort(new Interrupted('Interrupted. It is safe to run the command again.'));
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  setMaxListeners(0, stop.signal);
  return stop.signal;
}
