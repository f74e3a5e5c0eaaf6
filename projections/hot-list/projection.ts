import { type CountedEvent, isTally } from '../../src/domain/events.ts';
import { BUCKET_MS, floorTo } from '../../src/domain/time.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import { Script } from '../../src/stores/redis/script.ts';
import { foldByItem, type ItemChange } from '../shared/changes.ts';

const FOLD = new Script(new URL('./fold.lua', import.meta.url));
const AGE = new Script(new URL('./age.lua', import.meta.url));

interface TimedChange extends ItemChange {
  /** The earliest vote, or -1. */
  first: number;
  buckets: Map<number, number>;
}

function addToBucket({ buckets }: TimedChange, at: number, amount: number): void {
  const start = floorTo(at, BUCKET_MS);
  if (amount !== 0) buckets.set(start, (buckets.get(start) ?? 0) + amount);
}

function addTimes(change: TimedChange, event: CountedEvent): void {
  if (isTally(event)) addToBucket(change, event.at, event.value - event.previous);
  else {
    // A vote leaves the bucket that it entered, however much later it is changed.
    addToBucket(change, event.previousAt ?? 0, -event.previous);
    addToBucket(change, event.at, event.value);
  }
  const cast = event.type === 'vote.cast' || event.type === 'tally.added';
  if (cast && event.value !== 0 && (change.first < 0 || event.at < change.first)) change.first = event.at;
}

function placementOf({ registration }: TimedChange): string | false {
  if (registration === undefined) return false;
  return registration ? `${registration.createdAt}\x1f${registration.scope ?? ''}` : '';
}

/** The hot, new, best and controversial orders, and the top of the last hour, day and week. */
export const hotList = defineProjection({
  name: 'hot-list',
  store: 'redis',
  lingerMs: 330,
  maxCommitKeys: 150,
  ageing: { everyMs: BUCKET_MS, script: AGE.source },
  apply(events, shard) {
    const create = (): TimedChange => ({ up: 0, down: 0, voted: false, first: -1, buckets: new Map() });
    for (const [board, changes] of foldByItem(events, create, addTimes)) {
      const rows = Array.from(changes, ([item, change]) => {
        const buckets = [...change.buckets].filter(([, amount]) => amount !== 0).flat();
        return [item, change.up, change.down, change.first, buckets, placementOf(change)];
      });
      shard.script(FOLD.source, board, JSON.stringify(rows));
    }
  },
});
