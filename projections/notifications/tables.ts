import { SEPARATOR } from '../../src/log/state/index.ts';

export const tables = {
  // The first likes that stand. The key finds a partition's latest, and an unlike finds its row by `previousAt`, so a
  // like pays for no second index.
  likes: {
    columns: { board: 'id', item: 'id', part: 'small', at: 'integer', seq: 'integer', epoch: 'integer', voter: 'id' },
    primaryKey: ['board', 'item', 'part', 'at', 'seq'],
    distributeBy: 'item',
  },
  // The first likes that `previousAt` does not lead to: those that were back-dated, or whose vote was touched again.
  firsts: {
    columns: {
      board: 'id',
      item: 'id',
      voter: 'id',
      part: 'integer',
      at: 'integer',
      seq: 'integer',
      epoch: 'integer',
      standing: 'integer',
    },
    primaryKey: ['board', 'item', 'voter'],
    distributeBy: 'item',
  },
  // For each partition, when its likes were recorded, and the most by which one was older than another before it.
  clocks: {
    columns: { part: 'integer', earliest: 'integer', latest: 'integer', slip: 'integer' },
    primaryKey: ['part'],
  },
  // Unowned items too: the row is the lock that keeps a like and a registration from missing each other. The item leads
  // the key, or PostgreSQL would answer a list of items by scanning a board that its statistics do not know yet.
  items: { columns: { board: 'id', item: 'id', owner: 'id' }, primaryKey: ['item', 'board'] },
  // One notification for each owned item that others like. It is written only under its owner's lock.
  entries: {
    columns: {
      board: 'id',
      item: 'id',
      owner: 'id',
      unread: 'integer',
      at: 'integer',
      voter: 'id',
      likes: 'integer',
      latest: 'text',
    },
    primaryKey: ['item', 'board'],
    // A page never wades through a board that its reader may not see, nor a mark through what is read already.
    indexes: [['owner', 'board', 'unread', 'at', 'item']],
  },
  inboxes: { columns: { owner: 'id', mark: 'text', boards: 'text' }, primaryKey: ['owner'] },
} as const;

export type ItemId = { board: string; item: string };

/** A voter's first like on an item. `at` is when it was recorded, whatever date the vote bears. */
export type Like = ItemId & { voter: string; part: number; at: number; seq: number; epoch: number };

/** All the standing first likes by others on one of an owner's items. */
export type Notification = ItemId & {
  /** The latest of them, and when it was recorded. */
  voter: string;
  at: number;
  likes: number;
  unread: number;
};

/** `latest` holds a {@link Latest} for each partition that has one, as JSON. */
export type Entry = Notification & { owner: string; latest: string };
export type Latest = [part: number, at: number, epoch: number, seq: number, voter: string];

/** `mark` holds a checkpoint for each partition, and `boards` a {@link BoardCount} for each board, as JSON. */
export type InboxRow = { owner: string; mark: string; boards: string };
export type BoardCount = [board: string, read: number, unread: number];

export function itemKey({ board, item }: ItemId): string {
  return `${board}:${item}`;
}

export function pairKey(pair: ItemId & { voter: string }): string {
  return `${itemKey(pair)}${SEPARATOR}${pair.voter}`;
}
