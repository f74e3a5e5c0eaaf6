import type { CountedEvent, ItemRegistered } from '../../src/domain/events.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import { Script } from '../../src/stores/redis/script.ts';
import { columnsOf, foldByItem, type ItemChange, registrationsIn } from '../shared/changes.ts';

const FOLD = new Script(new URL('./fold.lua', import.meta.url));

/** What is stored about a registered or removed item, beside its counts. */
export type Details = Partial<
  Pick<ItemRegistered, 'owner' | 'scope' | 'createdAt' | 'meta' | 'undated' | 'locked' | 'boost'>
> & { removed?: true };

/** What the ZSET of an item's kinds is named by. */
export type Tallied = 'reactions' | 'ratings';

interface KindChange extends ItemChange {
  tallied?: Tallied;
  kinds?: Map<string, number>;
}

function placementAndDetails(registration: ItemRegistered | null): [string, string] {
  if (!registration) return ['', JSON.stringify({ removed: true } satisfies Details)];
  const { owner, scope, createdAt, meta, undated, locked, boost } = registration;
  const details: Details = { owner, scope, createdAt, meta, undated, locked, boost };
  return [`${owner ?? ''}\x1f${scope ?? ''}`, JSON.stringify(details)];
}

function addKinds(change: KindChange, { kinds, previousKinds, outOf }: CountedEvent): void {
  if (!kinds && !previousKinds) return;
  change.tallied = outOf === undefined ? 'reactions' : 'ratings';
  change.kinds ??= new Map();
  for (const kind of previousKinds ?? []) change.kinds.set(kind, (change.kinds.get(kind) ?? 0) - 1);
  for (const kind of kinds ?? []) change.kinds.set(kind, (change.kinds.get(kind) ?? 0) + 1);
}

/** Each item's up and down votes and kinds, the ZSETs of scores, item registrations, and owners' totals. */
export const counts = defineProjection({
  name: 'counts',
  version: 2,
  store: 'redis',
  maxCommitKeys: 1500,
  apply(events, shard) {
    for (const [board, changes] of foldByItem(events, (): KindChange => ({ up: 0, down: 0, first: -1 }), addKinds)) {
      const chosen: [index: number, tallied: Tallied, kinds: [string, number][]][] = [];
      let index = 0;
      for (const { tallied, kinds } of changes.values()) {
        index++;
        if (tallied && kinds) chosen.push([index, tallied, [...kinds].filter(([, amount]) => amount !== 0)]);
      }
      const registrations = registrationsIn(changes, placementAndDetails);
      shard.script(FOLD.source, board, JSON.stringify([...columnsOf(changes), registrations, chosen]));
    }
  },
});
