import { Outage } from '../../src/domain/errors.ts';
import type { PlauditEvent, VoteCast } from '../../src/domain/events.ts';
import { compareIds } from '../../src/domain/ids.ts';
import type { Checkpoint } from '../../src/domain/positions.ts';
import { sqlCheckpoints } from '../../src/projector/commit/index.ts';
import type { Generation } from '../../src/projector/generations/index.ts';
import type { Dialect } from '../../src/stores/sql/dialect.ts';
import type { SqlStore } from '../../src/stores/sql/store.ts';
import { likeOf, mayAlert } from './likes.ts';
import { type Reader, type Statement, unionOf, whereAny } from './statements.ts';
import { type BoardCount, type InboxRow, type Like, type Notification, tables } from './tables.ts';

const MAX_READ_ATTEMPTS = 5;

type Cursor = [at: number, board: string, item: string];

export interface InboxQuery {
  owner: string;
  count: number;
  before?: Cursor;
  /** Given the boards on which the owner has notifications, returns those that the caller may see. */
  visible(boards: string[]): Promise<readonly string[]> | readonly string[];
}

export interface Inbox {
  notifications: Notification[];
  unread: number;
  /** The checkpoints that this reading saw. Marking them read cannot swallow a like that came later. */
  seen: Checkpoint[];
}

async function readCounts(sql: Reader, generation: Generation, owner: string): Promise<BoardCount[]> {
  const statement = `SELECT boards FROM ${generation.table('inboxes').name} WHERE owner = ?`;
  const [row] = await sql.query<Pick<InboxRow, 'boards'>>(statement, [owner]);
  return JSON.parse(row?.boards ?? '[]');
}

/** What the cursor comes to within one board. */
function beyond(dialect: Dialect, board: string, before: Cursor | undefined): Statement {
  if (!before) return ['1 = 1', []];
  const [at, lastBoard, item] = before;
  if (board === lastBoard) return dialect.beyond(['at', 'item'], '<', [at, item]);
  return [compareIds(board, lastBoard) < 0 ? 'at <= ?' : 'at < ?', [at]];
}

/** Merges the heads of the index's runs: for each board, the read entries and the unread. */
async function readPage(
  sql: Reader,
  dialect: Dialect,
  generation: Generation,
  counts: readonly BoardCount[],
  { owner, count, before }: InboxQuery,
): Promise<Notification[]> {
  const runs = counts.flatMap(([board, ...sizes]) => {
    const [condition, values] = beyond(dialect, board, before);
    const select = `SELECT board, item, voter, at, likes, unread FROM ${generation.table('entries').name} ${dialect.via('i0')}
      WHERE owner = ? AND board = ? AND unread = ? AND ${condition} ORDER BY at DESC, item DESC LIMIT ?`;
    return sizes.flatMap((size, unread): Statement[] =>
      size > 0 ? [[select, [owner, board, unread, ...values, count]]] : [],
    );
  });
  return (await unionOf<Notification>(sql, runs))
    .sort((a, b) => b.at - a.at || compareIds(b.board, a.board) || compareIds(b.item, a.item))
    .slice(0, count);
}

/** A page of notifications, latest first. Its cost follows the owner's boards, and neither their items nor the likes. */
export async function readInbox(
  store: SqlStore,
  prefix: string,
  generation: Generation,
  query: InboxQuery,
): Promise<Inbox> {
  for (let attempt = 0; attempt < MAX_READ_ATTEMPTS; attempt++) {
    // The filter may wait for other stores, so it runs before the snapshot takes a connection.
    const boards = (await readCounts(store, generation, query.owner)).map(([board]) => board);
    const [judged, visible] = [new Set(boards), new Set(await query.visible(boards))];
    const inbox = await store.transaction(async (sql) => {
      const seen = await sqlCheckpoints(sql, prefix, generation);
      const all = await readCounts(sql, generation, query.owner);
      // Leaving out a board that has appeared meanwhile would let `seen` cover a like that was never shown.
      if (all.some(([board]) => !judged.has(board))) return undefined;
      const counts = all.filter(([board]) => visible.has(board));
      const notifications = await readPage(sql, store.dialect, generation, counts, query);
      return { notifications, unread: counts.reduce((sum, [, , unread]) => sum + unread, 0), seen };
    }, 'snapshot');
    if (inbox) return inbox;
  }
  throw new Outage('not_caught_up', 'These notifications keep spreading to new boards while they are read. Retry.');
}

/** Those of `events` that were a voter's first, alerting like on an item, standing or not. All must have been applied. */
export async function firstLikesAmong(
  sql: Reader,
  generation: Generation,
  events: readonly PlauditEvent[],
): Promise<VoteCast[]> {
  const placeOf = ({ part, epoch, seq }: Like): string => `${part}:${epoch}:${seq}`;
  const found = new Set<string>();
  let unknown = events.filter(mayAlert).map(likeOf);
  // In this order no snapshot is needed: a like that leaves `likes` is in `firsts` from then on.
  for (const name of ['likes', 'firsts'] as const) {
    const table = generation.tableName(name);
    for (const like of await whereAny<Like>(sql, 'SELECT', table, tables[name].primaryKey, unknown))
      found.add(placeOf(like));
    unknown = unknown.filter((like) => !found.has(placeOf(like)));
  }
  return events.filter(mayAlert).filter((event) => found.has(placeOf(likeOf(event))));
}
