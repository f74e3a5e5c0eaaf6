const KEY_ITEM = 'plaudit-admin-key';
/** Longer than the status takes when every store hangs. */
const MAX_ANSWER_WAIT_MS = 10_000;

export class ApiError extends Error {
  /** The status is 0 when no answer came. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function isDenied(error: unknown): error is ApiError {
  return error instanceof ApiError && (error.status === 401 || error.status === 403);
}

export function storedKey(): string | null {
  return sessionStorage.getItem(KEY_ITEM);
}

export function storeKey(key: string | null): void {
  if (key === null) sessionStorage.removeItem(KEY_ITEM);
  else sessionStorage.setItem(KEY_ITEM, key);
}

/** `path` is relative to /v1/. */
export async function call<T>(path: string, method = 'GET'): Promise<T> {
  const key = storedKey();
  const response = await fetch(`v1/${path}`, {
    method,
    headers: key === null ? {} : { authorization: `Bearer ${key}` },
    cache: 'no-store',
    signal: AbortSignal.timeout(MAX_ANSWER_WAIT_MS),
  }).catch(() => {
    throw new ApiError(0, 'The API cannot be reached.');
  });
  if (response.ok) return response.json();
  // A proxy in front of a dead API answers with a page of its own.
  const problem = await response.json().catch(() => undefined);
  throw new ApiError(response.status, problem?.detail ?? `The answer was HTTP ${response.status}.`);
}

/** Runs `step` now and again `everyMs` after each has ended, so that a slow API never has requests pile up. */
export async function poll(everyMs: number, stop: AbortSignal, step: () => Promise<void>): Promise<void> {
  while (!stop.aborted) {
    await step().catch(reportError);
    await new Promise((resolve) => setTimeout(resolve, everyMs));
  }
}
