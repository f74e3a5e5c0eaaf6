import { entryOf } from '../../src/domain/collections.ts';
import { type CountedEvent, type ItemRegistered, isTally } from '../../src/domain/events.ts';
import { BUCKET_MS, floorTo } from '../../src/domain/time.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import { Script } from '../../src/stores/redis/script.ts';
import { columnsOf, foldByItem, type ItemChange, registrationsIn } from '../shared/changes.ts';

const FOLD = new Script(new URL('./fold.lua', import.meta.url));
const AGE = new Script(new URL('./age.lua', import.meta.url));

interface TimedChange extends ItemChange {
  /** On a rating board: how far its ratings lie above the middle of the scale, in half steps. */
  lean?: number;
}

/** For the start of each bucket, what it gains on each item. */
type Buckets = Map<number, Map<string, number>>;

function newBucket(): Map<string, number> {
  return new Map();
}

function addToBucket(buckets: Buckets, at: number, item: string, amount: number): void {
  if (amount === 0) return;
  const bucket = entryOf(buckets, floorTo(at, BUCKET_MS), newBucket);
  bucket.set(item, (bucket.get(item) ?? 0) + amount);
}

function addTimes(buckets: Buckets, change: TimedChange, event: CountedEvent): void {
  const { item, at, value, previous } = event;
  if (isTally(event)) addToBucket(buckets, at, item, value - previous);
  else {
    // A vote leaves the bucket that it entered, however much later it is changed.
    addToBucket(buckets, event.previousAt ?? 0, item, -previous);
    addToBucket(buckets, at, item, value);
  }
  const { outOf } = event;
  if (outOf === undefined) return;
  const leanOf = (kinds: string[] | undefined): number => (kinds ? 2 * Number(kinds[0]) - (outOf + 1) : 0);
  change.lean = (change.lean ?? 0) + leanOf(event.kinds) - leanOf(event.previousKinds);
}

function placementOf(registration: ItemRegistered | null): string {
  if (!registration) return '';
  const { createdAt, scope, boost, undated } = registration;
  return (boost || undated ? [createdAt, scope, boost, undated && 1] : [createdAt, scope]).join('\x1f');
}

/** The hot, new, best and controversial orders, and the top of the last hour, day and week. */
export const hotList = defineProjection({
  name: 'hot-list',
  version: 2,
  store: 'redis',
  lingerMs: 330,
  maxCommitKeys: 1000,
  ageing: { everyMs: BUCKET_MS, script: AGE.source },
  apply(events, shard) {
    const bucketsByBoard = new Map<string, Buckets>();
    const bucketsOf = (board: string): Buckets => entryOf(bucketsByBoard, board, () => new Map());
    const boards = foldByItem(
      events,
      (): TimedChange => ({ up: 0, down: 0, first: -1 }),
      (change, event) => addTimes(bucketsOf(event.board), change, event),
    );
    for (const [board, changes] of boards) {
      const leans = Array.from(changes.values(), ({ lean }) => lean ?? false);
      const buckets = Array.from(bucketsOf(board), ([start, gains]) => [start, [...gains.keys()], [...gains.values()]]);
      shard.script(
        FOLD.source,
        board,
        JSON.stringify([
          ...columnsOf(changes),
          buckets,
          registrationsIn(changes, placementOf),
          leans.some((lean) => lean !== false) ? leans : [],
        ]),
      );
    }
  },
});
