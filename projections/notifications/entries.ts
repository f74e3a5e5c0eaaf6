import { groupBy } from '../../src/domain/collections.ts';
import { compareIds } from '../../src/domain/ids.ts';
import type { SqlWriter } from '../../src/projector/definition.ts';
import type { OwnerInbox } from './inboxes.ts';
import type { ItemChanges } from './items.ts';
import { lastLikes } from './latest.ts';
import { forItems, forRanges } from './statements.ts';
import { type Entry, type ItemId, itemKey, type Latest, type Like } from './tables.ts';

/** An owned item's likes by others, while its entry is worked out. */
interface Draft extends ItemId {
  owner: string;
  likes: number;
  latest: Map<number, Latest>;
  /** The partitions whose latest like has to be looked up. */
  unknown: number[];
}

function offer({ latest }: Draft, { part, at, epoch, seq, voter }: Like): void {
  if (seq > (latest.get(part)?.[3] ?? 0)) latest.set(part, [part, at, epoch, seq, voter]);
}

/** The owner has stayed, so the entry moves by the batch's own changes. */
function carryOn(draft: Draft, { added, removed }: ItemChanges, stored: Entry | undefined): void {
  const latest: Latest[] = JSON.parse(stored?.latest ?? '[]');
  const byOthers = (likes: Like[]): Like[] => likes.filter(({ voter }) => voter !== draft.owner);
  draft.latest = new Map(latest.map((like) => [like[0], like]));
  draft.likes = (stored?.likes ?? 0) + byOthers(added).length - byOthers(removed).length;
  for (const { part, seq } of removed) {
    if (draft.latest.get(part)?.[3] !== seq) continue;
    draft.latest.delete(part);
    draft.unknown.push(part);
  }
  for (const like of byOthers(added)) offer(draft, like);
}

/** A new owner's own like has to be left out, and no index finds it. So this alone reads all of an item's likes. */
async function recount(drafts: readonly Draft[], sql: SqlWriter): Promise<void> {
  const rows = await forRanges<ItemId & { part: number; likes: number }>(
    sql,
    'board = ? AND item = ? AND voter <> ?',
    drafts.map(({ board, item, owner }) => [board, item, owner]),
    (
      these,
      joined,
    ) => `SELECT board, item, part, COUNT(*) AS likes FROM ${sql.table('likes')} ${joined && `, ${joined}`}
       WHERE ${these} GROUP BY board, item, part`,
  );
  const found = groupBy(rows, itemKey);
  for (const draft of drafts) {
    for (const { part, likes } of found.get(itemKey(draft)) ?? []) {
      draft.likes += likes;
      draft.unknown.push(part);
    }
  }
}

async function lookUpLatest(drafts: readonly Draft[], sql: SqlWriter): Promise<void> {
  const runs = drafts.flatMap(({ board, item, owner, unknown }) =>
    unknown.map((part) => ({ board, item, part, owner })),
  );
  const found = groupBy(await lastLikes(runs, sql), itemKey);
  for (const draft of drafts) for (const like of found.get(itemKey(draft)) ?? []) offer(draft, like);
}

function entryFrom({ board, item, owner, likes, latest: byPartition }: Draft, inbox?: OwnerInbox): Entry[] {
  const latest = [...byPartition.values()].sort((a, b) => b[1] - a[1] || compareIds(b[4], a[4]));
  if (!latest[0]) return [];
  const [, at, , , voter] = latest[0];
  return [
    { board, item, owner, likes, at, voter, unread: inbox?.isUnread(latest) ? 1 : 0, latest: JSON.stringify(latest) },
  ];
}

/** Brings the items' entries and their owners' counts up to date. The items and the inboxes must be locked. */
export async function foldEntries(
  items: readonly ItemChanges[],
  inboxes: ReadonlyMap<string, OwnerInbox>,
  sql: SqlWriter,
): Promise<void> {
  const table = sql.table('entries');
  const before = await forItems<Entry>(sql, items, (these) => `SELECT * FROM ${table} WHERE ${these}`);
  const stored = new Map(before.map((entry) => [itemKey(entry), entry]));
  const drafts: Draft[] = [];
  const handedOver: Draft[] = [];
  for (const changes of items) {
    const { board, item, owner, formerOwner } = changes;
    if (owner === null) continue;
    const draft: Draft = { board, item, owner, likes: 0, latest: new Map(), unknown: [] };
    drafts.push(draft);
    if (owner === formerOwner) carryOn(draft, changes, stored.get(itemKey(draft)));
    else handedOver.push(draft);
  }
  await recount(handedOver, sql);
  await lookUpLatest(drafts, sql);

  const after = drafts.flatMap((draft) => entryFrom(draft, inboxes.get(draft.owner)));
  for (const entry of before) inboxes.get(entry.owner)?.count(entry, -1);
  for (const entry of after) inboxes.get(entry.owner)?.count(entry, 1);
  const kept = new Set(after.map(itemKey));
  const gone = before.filter((entry) => !kept.has(itemKey(entry)));
  await forItems(sql, gone, (these) => `DELETE FROM ${table} WHERE ${these}`);
  await sql.upsert('entries', after);
}
