import { entryOf } from '../../src/domain/collections.ts';
import type { PlauditEvent, VoteCast, VoteMoved } from '../../src/domain/events.ts';
import type { SqlWriter } from '../../src/projector/definition.ts';
import { whereAny } from './statements.ts';
import { type ItemId, itemKey, type Like, pairKey, tables } from './tables.ts';

type Vote = VoteCast | VoteMoved;

/** The likes that a batch has added to an item and taken from it, net. */
export interface LikeChanges extends ItemId {
  added: Like[];
  removed: Like[];
}

/** One voter's rows on one item. More than one like stands only in a log that was decided on damaged state. */
interface Pair {
  stored: Like[];
  standing: Like[];
  first?: Like;
  /** Whether `first` is to be written. */
  remember?: true;
}

function isVote(event: PlauditEvent): event is Vote {
  return event.type === 'vote.cast' || event.type === 'vote.withdrawn' || event.type === 'vote.reinstated';
}

/** A like that the voter has just given. It alerts unless an earlier one of theirs on the item has. */
export function mayAlert(event: PlauditEvent): event is VoteCast {
  if (event.type !== 'vote.cast' || event.value !== 1 || event.previous === 1) return false;
  return !event.imported && !event.corrected && !('merged' in event);
}

export function likeOf({ board, item, voter, partition, recordedAt, seq, epoch }: VoteCast): Like {
  return { board, item, voter, part: partition, at: recordedAt, seq, epoch };
}

function without(likes: readonly Like[], others: readonly Like[]): Like[] {
  return likes.filter(({ seq }) => !others.some((other) => other.seq === seq));
}

/** Only a voter who has touched the item before needs looking up. Their partition's lock covers these rows. */
async function loadPairs(votes: readonly Vote[], sql: SqlWriter): Promise<Map<string, Pair>> {
  const repeats = votes.flatMap(({ board, item, voter, partition, previousAt }) =>
    previousAt === undefined ? [] : [{ board, item, voter, part: partition, at: previousAt }],
  );
  const [likes, firsts] = [sql.table('likes'), sql.table('firsts')];
  const pairs = new Map<string, Pair>();
  const load = (like: Like, stands: boolean): Pair => {
    const pair = entryOf(pairs, pairKey(like), (): Pair => ({ stored: [], standing: [] }));
    if (stands) pair.stored = [...without(pair.stored, [like]), like];
    pair.standing = pair.stored;
    return pair;
  };
  for (const like of await whereAny<Like>(sql, 'SELECT', likes, ['board', 'item', 'part', 'at', 'voter'], repeats)) {
    load(like, true);
  }
  for (const first of await whereAny<Like & { standing: number }>(
    sql,
    'SELECT',
    firsts,
    tables.firsts.primaryKey,
    repeats,
  )) {
    load(first, first.standing === 1).first = first;
  }
  return pairs;
}

/** Finds an earlier like only as the next batch could, so that even a broken chain folds alike in any batches. */
function firstLikeBefore({ previousAt }: Vote, { standing, first }: Pair): Like | undefined {
  if (previousAt === undefined) return undefined;
  return standing.filter(({ at }) => at === previousAt).sort((a, b) => b.seq - a.seq)[0] ?? first;
}

/** Keeps `likes` and `firsts`. The result has every item whose likes moved, even if they moved back. */
export async function foldLikes(events: readonly PlauditEvent[], sql: SqlWriter): Promise<Map<string, LikeChanges>> {
  const votes = events.filter(isVote);
  const pairs = await loadPairs(votes, sql);
  const changes = new Map<string, LikeChanges>();
  const changesOf = ({ board, item }: ItemId): LikeChanges =>
    entryOf(changes, itemKey({ board, item }), () => ({ board, item, added: [], removed: [] }));

  for (const vote of votes) {
    const pair = entryOf(pairs, pairKey(vote), (): Pair => ({ stored: [], standing: [] }));
    const earlier = firstLikeBefore(vote, pair);
    const like = earlier ?? (mayAlert(vote) ? likeOf(vote) : undefined);
    if (!like) continue;
    changesOf(like);
    pair.standing = without(pair.standing, [like]);
    if (vote.value === 1) pair.standing.push(like);
    if (earlier || vote.at !== like.at) Object.assign(pair, { first: like, remember: true });
  }

  const firsts: (Like & { standing: number })[] = [];
  for (const { stored, standing, first, remember } of pairs.values()) {
    for (const like of without(standing, stored)) changesOf(like).added.push(like);
    for (const like of without(stored, standing)) changesOf(like).removed.push(like);
    if (first && remember) firsts.push({ ...first, standing: standing.some(({ seq }) => seq === first.seq) ? 1 : 0 });
  }
  const all = (side: 'added' | 'removed'): Like[] => [...changes.values()].flatMap((change) => change[side]);
  await whereAny(sql, 'DELETE', sql.table('likes'), tables.likes.primaryKey, all('removed'));
  await sql.upsert('likes', all('added'));
  await sql.upsert('firsts', firsts);
  return changes;
}
