import type { ItemRegistered } from '../../src/domain/events.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import { Script } from '../../src/stores/redis/script.ts';
import { foldByItem, type ItemChange, registrationsIn } from '../shared/changes.ts';

const FOLD = new Script(new URL('./fold.lua', import.meta.url));

/** What is stored about a registered or removed item, beside its counts. */
export type Details = Partial<Pick<ItemRegistered, 'owner' | 'scope' | 'createdAt' | 'meta'>> & { removed?: true };

function placementAndDetails(registration: ItemRegistered | null): [string, string] {
  if (!registration) return ['', JSON.stringify({ removed: true } satisfies Details)];
  const { owner, scope, createdAt, meta } = registration;
  return [`${owner ?? ''}\x1f${scope ?? ''}`, JSON.stringify({ owner, scope, createdAt, meta } satisfies Details)];
}

/** Each item's up and down votes, the ZSETs of scores, item registrations, and owners' totals. */
export const counts = defineProjection({
  name: 'counts',
  store: 'redis',
  lingerMs: 30,
  maxCommitKeys: 1500,
  apply(events, shard) {
    for (const [board, changes] of foldByItem(events, (): ItemChange => ({ up: 0, down: 0 }))) {
      const all = [...changes.values()];
      const columns = [[...changes.keys()], all.map(({ up }) => up), all.map(({ down }) => down)];
      shard.script(FOLD.source, board, JSON.stringify([...columns, registrationsIn(changes, placementAndDetails)]));
    }
  },
});
