import { nth } from '../../domain/collections.ts';
import type { Position } from '../../domain/positions.ts';
import type { Stores } from '../../stores/stores.ts';
import { pause } from '../../stores/timing.ts';
import { type Hook, HookTable } from './table.ts';

/** Covers the first five attempts. A receiver that is down for longer must not hold up an erasure. */
const MAX_WAIT_MS = 30_000;
const POLL_EVERY_MS = 100;

/** Gives the active hooks for a type of event some time to deliver one that is about to leave the log. */
export async function waitForHooks(stores: Stores, type: string, event: Position, stop: AbortSignal): Promise<void> {
  const table = new HookTable(stores);
  const isDue = ({ definition, progress }: Hook): boolean =>
    definition.state === 'active' &&
    definition.types.includes(type) &&
    nth(progress.places, event.partition).seq < event.seq;
  const deadline = performance.now() + MAX_WAIT_MS;
  while (performance.now() < deadline && (await table.all()).some(isDue)) {
    await pause(POLL_EVERY_MS, stop);
    stop.throwIfAborted();
  }
}
