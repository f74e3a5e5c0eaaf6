import { isCounted } from '../../src/domain/events.ts';
import { SEPARATOR, sideEntries, standingAfter } from '../../src/log/state/index.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import type { Row } from '../../src/stores/sql/tables.ts';
import { VIEWS } from './view.ts';

/** Each voter's state: who liked, what I liked, and the source for reloading a voter whom Redis has evicted. */
export const currentVotes = defineProjection({
  name: 'current-votes',
  store: 'sql',
  lingerMs: 400,
  tables: {
    // `counted` is 0 for a cleared or withdrawn vote. It is in the indexes so that lists never wade through those.
    votes: {
      columns: {
        board: 'id',
        voter: 'id',
        item: 'id',
        value: 'integer',
        at: 'integer',
        counted: 'small',
        choices: 'text',
      },
      primaryKey: ['board', 'voter', 'item'],
      indexes: [
        ['board', 'item', 'counted', 'at', 'voter'],
        ['board', 'voter', 'counted', 'at', 'item'],
      ],
      distributeBy: 'voter',
    },
    // The rest of a voter's hash: a tally's buckets (name: the item, bucket: its start) and imports' keys (bucket: -1).
    extras: {
      columns: { board: 'id', voter: 'id', name: 'id', bucket: 'integer', state: 'id' },
      primaryKey: ['board', 'voter', 'name', 'bucket'],
      distributeBy: 'voter',
    },
  },
  views: VIEWS,
  async apply(events, sql) {
    const votes = new Map<string, Row>();
    const extras = new Map<string, Row>();
    for (const event of events) {
      if (!('voter' in event && 'board' in event)) continue;
      const { board, voter } = event;
      if (isCounted(event)) {
        const { item } = event;
        const { value, at, choices } = standingAfter(event);
        votes.set(`${board}:${voter}${SEPARATOR}${item}`, {
          board,
          voter,
          item,
          value,
          at,
          counted: event.value === 0 ? 0 : 1,
          choices: choices ?? null,
        });
      }
      for (const [field, state] of sideEntries(event)) {
        const [item, rest = ''] = field.split(SEPARATOR);
        extras.set(`${board}:${voter}${SEPARATOR}${field}`, {
          board,
          voter,
          name: item || rest,
          bucket: item ? Number(rest) : -1,
          state,
        });
      }
    }
    // In about the order of two of the three indexes, which saves the database a quarter of its work.
    const sorted = [...votes].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row);
    await sql.upsert('votes', sorted);
    await sql.upsert('extras', [...extras.values()]);
  },
});
