const FIRST_BACKOFF_MS = 200;
const MAX_BACKOFF_MS = 10_000;

/** Never less than the server asked for, and spread out, so that clients that failed together do not return together. */
export function backoffMs(failures: number, retryAfterMs = 0): number {
  const ceiling = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** failures);
  return retryAfterMs + (ceiling * (1 + Math.random())) / 2;
}

/** Calls `listener` when the signal is or becomes aborted. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  else signal?.addEventListener('abort', listener, { once: true });
  return () => signal?.removeEventListener('abort', listener);
}

export function abortable<T>(work: T | PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const release = onAbort(signal, () => reject(signal?.reason));
    Promise.resolve(work).then(resolve, reject).finally(release);
  });
}

export function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      release();
      resolve();
    }, ms);
    const release = onAbort(signal, () => {
      clearTimeout(timer);
      reject(signal?.reason);
    });
  });
}

/** A signal that follows the caller's, and aborts by itself with `expired()` when its time runs out. */
export class Deadline {
  private readonly controller = new AbortController();
  private readonly unlink: () => void;
  private timer?: ReturnType<typeof setTimeout>;
  readonly signal = this.controller.signal;

  constructor(
    parent: AbortSignal | undefined,
    private readonly expired: (ms: number) => Error,
  ) {
    this.unlink = onAbort(parent, () => this.controller.abort(parent?.reason));
  }

  set(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.controller.abort(this.expired(ms)), ms);
  }

  release(): void {
    clearTimeout(this.timer);
    this.unlink();
  }
}
