import { chunks, entryOf } from '../../src/domain/collections.ts';
import type { SqlWriter } from '../../src/projector/definition.ts';
import type { Merge } from '../../src/stores/sql/tables.ts';
import type { ItemChange } from '../shared/changes.ts';
import { MAX_LIST_VALUES, rowsWith } from './by-key.ts';
import { ADD, deleteEmptied, inOrder, isChange, type MayEmpty, newSums, type Sums } from './rows.ts';

function keeping(...columns: string[]): Merge {
  return Object.fromEntries(columns.map((column): [string, Merge[string]] => [column, (stored) => stored(column)]));
}

const COUNT: Merge = { ...ADD, ...keeping('owner', 'scope', 'created_at', 'removed') };
const REGISTER = keeping('up', 'down');

/** What the changes add to each owner. The items' rows have their new counts, and still their former owners. */
async function ownersGains(
  sql: SqlWriter,
  board: string,
  changes: ReadonlyMap<string, ItemChange>,
): Promise<Map<string, Sums>> {
  const gains = new Map<string, Sums>();
  const credit = (owner: string | null | undefined, up: number, down: number): void => {
    if (!owner) return;
    const sums = entryOf(gains, owner, newSums);
    sums.up += up;
    sums.down += down;
  };
  for (const some of chunks([...changes], MAX_LIST_VALUES)) {
    const isRegistering = some.some(([, { registration }]) => registration);
    const [keyed, values] = rowsWith(sql.dialect, sql.table('items'), {
      board: [board],
      item: some.map(([item]) => item),
    });
    const rows = await sql.query<Sums & { item: string; owner: string | null }>(
      `SELECT item, owner, up, down FROM ${keyed} ${isRegistering ? '' : 'WHERE owner IS NOT NULL'}`,
      values,
    );
    for (const { item, owner, up, down } of rows) {
      const change = changes.get(item);
      if (change) credit(owner, change.up, change.down);
      if (change?.registration === undefined) continue;
      // All the item's votes move to its new owner.
      credit(owner, -up, -down);
      credit(change.registration?.owner, up, down);
    }
  }
  return gains;
}

/**
 * Writes a board's changes to its items' and owners' all-time counts. The first statement locks the items, so a vote and
 * a registration from different partitions take effect one after the other, and either order gives the same.
 */
export async function foldItems(
  sql: SqlWriter,
  board: string,
  all: ReadonlyMap<string, ItemChange>,
  mayEmpty: MayEmpty,
): Promise<void> {
  const changes = inOrder(all).filter(([, change]) => isChange(change) || change.registration !== undefined);
  const counted = changes.map(([item, { up, down }]) => ({ board, item, up, down }));
  await sql.upsert('items', counted, COUNT);
  const owners = inOrder(await ownersGains(sql, board, new Map(changes)))
    .filter(([, sums]) => isChange(sums))
    .map(([owner, { up, down }]) => ({ board, owner, up, down, score: up - down }));
  const registered = changes
    .filter(([, { registration }]) => registration !== undefined)
    .map(([item, { registration }]) => ({
      board,
      item,
      owner: registration?.owner ?? null,
      scope: registration?.scope ?? null,
      created_at: registration?.createdAt ?? null,
      removed: registration ? 0 : 1,
    }));
  await sql.upsert('items', registered, REGISTER);
  await deleteEmptied(sql, 'items', ['board', 'item'], counted.filter(mayEmpty), 'removed IS NULL');
  await sql.upsert('owners', owners, { ...ADD, score: 'add' });
  await deleteEmptied(sql, 'owners', ['board', 'owner'], owners.filter(mayEmpty));
}
