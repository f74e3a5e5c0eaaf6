import { entryOf } from '../../src/domain/collections.ts';
import { defineProjection } from '../../src/projector/definition.ts';
import { foldByItem, type ItemChange } from '../shared/changes.ts';
import { addVote, foldBuckets, type Gains } from './fold-buckets.ts';
import { foldItems } from './fold-items.ts';
import { inOrder, mayEmptyAfter } from './rows.ts';

// Time comes before the item, so that the rows which votes change lie together, however long the past is.
const BUCKETS = {
  columns: { board: 'id', start: 'integer', item: 'id', up: 'integer', down: 'integer' },
  primaryKey: ['board', 'start', 'item'],
} as const;

/**
 * The standing votes of each item, by quarter of an hour, day and month of their `at`, and for all time. Buckets know
 * nothing of owners and scopes, which are applied when reading, so a registration never has to move one.
 */
export const periods = defineProjection({
  name: 'periods',
  store: 'sql',
  lingerMs: 150,
  lazy: true,
  tables: {
    quarters: BUCKETS,
    days: BUCKETS,
    // `bits` is the length of `up` in binary. Its index finds a month's leaders, and changes only when `up` doubles.
    // `month` repeats `start`. No index here begins like its table's key, or PostgreSQL would take the one for the other.
    months: {
      ...BUCKETS,
      columns: { ...BUCKETS.columns, month: 'integer', bits: 'integer' },
      indexes: [['month', 'board', 'bits']],
    },
    // `removed` is null until the item has been registered or removed.
    items: {
      columns: {
        board: 'id',
        item: 'id',
        up: 'integer',
        down: 'integer',
        owner: 'id',
        scope: 'id',
        created_at: 'integer',
        removed: 'integer',
      },
      primaryKey: ['board', 'item'],
      indexes: [
        ['scope', 'board'],
        ['created_at', 'board'],
      ],
    },
    owners: {
      columns: { board: 'id', owner: 'id', up: 'integer', down: 'integer', score: 'integer' },
      primaryKey: ['board', 'owner'],
      indexes: [['board', 'score', 'owner']],
    },
  },
  views: { item_counts: (table) => `SELECT board, item, up, down, up - down AS score FROM ${table('items')}` },
  async apply(events, sql) {
    const quarters = new Map<string, Gains>();
    const newGains = (): Gains => new Map();
    const boards = foldByItem(
      events,
      (): ItemChange => ({ up: 0, down: 0, first: -1 }),
      (_, event) => addVote(entryOf(quarters, event.board, newGains), event),
    );
    const mayEmpty = mayEmptyAfter(events);
    await foldBuckets(sql, quarters, mayEmpty);
    for (const [board, changes] of inOrder(boards)) await foldItems(sql, board, changes, mayEmpty);
  },
});
