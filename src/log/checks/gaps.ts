import { chunks, nth, pairs } from '../../domain/collections.ts';
import { FORMAT_VERSION, isCounted, type PlauditEvent, type Recorded } from '../../domain/events.ts';
import type { Head } from '../../domain/positions.ts';
import type { Log } from '../log.ts';
import { HOLD, parseRecord, parseVoterId, voterEntries, voterId } from '../state/index.ts';
import type { Gap } from '../streams/index.ts';
import { type Correction, correctionsFor, type Entries, entriesBefore } from './corrections.ts';
import { storedRecords } from './records.ts';

const PAGE_EVENTS = 2000;
const PAGE_VOTERS = 200;
/** About 50 MB. A gap with more voters is filled in several passes, each of which reads the partition's log. */
export const GAP_LIMITS = { passVoters: 50_000 };

export interface Filling {
  /**
   * One event for each missing sequence number. Each page is to be archived before the next is asked for, and in one
   * commit: a voter's corrections only add up as a whole.
   */
  pages: AsyncGenerator<PlauditEvent[]>;
  /** Voters whose credits last changed inside the gap, so that the log has to be told their balance. */
  credited: string[];
}

/**
 * Events to take the place of those that left the stream unarchived. Redis still holds the state that they led to, so
 * their net effect can be written back: otherwise a lost like whose unlike survived would count as -1 for ever.
 */
export async function fillGap(log: Log, gap: Gap, head: Head): Promise<Filling> {
  const { partition, from, to } = gap;
  const recordedAt = (await log.archive.recordedAt(partition, from - 1)) ?? log.stores.clock();
  // The head keeps its time, by which processes tell that Redis and the archive have the same event there.
  const recorded = (seq: number): Recorded => ({
    v: FORMAT_VERSION,
    partition,
    epoch: head.epoch,
    recordedAt: (seq === head.seq && head.recordedAt) || recordedAt,
    seq,
  });

  const recovered = new Map<number, PlauditEvent>();
  const credited: string[] = [];
  for await (const { hash, field, stored } of storedRecords(log, partition)) {
    const { seq, text } = parseRecord(stored);
    if (seq < from || seq > to) continue;
    if (hash === 'credits') credited.push(field);
    else if (hash !== 'bans') recovered.set(seq, JSON.parse(text));
    else if (parseVoterId(field).board === HOLD)
      recovered.set(seq, { type: 'voter.erasing', voter: parseVoterId(field).voter, ...recorded(seq) });
    else
      recovered.set(seq, {
        type: text === '1' ? 'voter.banned' : 'voter.unbanned',
        ...parseVoterId(field),
        ...recorded(seq),
      });
  }

  let next = from;
  const place = (event: Correction | { type: 'event.lost' }): PlauditEvent[] => {
    const events: PlauditEvent[] = [];
    for (let known = recovered.get(next); known; known = recovered.get(++next)) events.push(known);
    if (next <= to) events.push({ ...event, ...recorded(next++) });
    return events;
  };
  async function* pages(): AsyncGenerator<PlauditEvent[]> {
    for await (const ids of votersSince(log, gap))
      yield (await voteCorrections(log, gap, ids, next - 1)).flatMap(place);
    while (next <= to) yield Array.from({ length: PAGE_EVENTS }, () => place({ type: 'event.lost' })).flat();
  }
  return { pages: pages(), credited };
}

/**
 * Only archived voters are evicted, so whoever had an event in the gap is still in Redis, unless the database went back.
 * They come by their last event, so the corrections of one pass take no place beyond it, and what is left of the gap after
 * a crash still leads to the rest. One who comes twice has nothing to correct the second time.
 */
async function* votersSince({ stores, partitions }: Log, { partition, from }: Gap): AsyncGenerator<string[]> {
  const key = `${partitions.prefix(partition)}resident`;
  const size = Math.min(PAGE_EVENTS, GAP_LIMITS.passVoters);
  const ids = new Set<string>();
  for (let least = String(from); ; ) {
    const range = [least, '+inf', 'BYSCORE', 'LIMIT', 0, size, 'WITHSCORES'];
    const page = pairs(await stores.redis.call<string[]>('zrange', key, ...range));
    for (const [id] of page) ids.add(id);
    if (page.length < size) return yield [...ids];
    // Repaired voters can share a score.
    const [, last] = nth(page, -1);
    least = last === least ? `(${last}` : last;
    if (ids.size < GAP_LIMITS.passVoters) continue;
    yield [...ids];
    ids.clear();
  }
}

async function voteCorrections(
  log: Log,
  { partition, to }: Gap,
  ids: string[],
  archived: number,
): Promise<Correction[]> {
  const voters = new Map<string, { before: Entries; after: Entries; undone: Set<string> }>();
  for (const page of chunks(ids, PAGE_VOTERS)) {
    const read = async (id: string): Promise<void> => {
      const { board, voter } = parseVoterId(id);
      voters.set(id, {
        before: new Map(),
        after: (await log.voters.inMemory(board, voter)).entries,
        undone: new Set(),
      });
    };
    await Promise.all(page.map(read));
  }

  // Read after the voters, so that every event that they reflect is undone. That leaves them as the gap did.
  const { seq: head } = await log.streams.head(partition);
  for (let seq = to; seq < head; ) {
    const survivors = await log.streams.entries(partition, seq, PAGE_EVENTS);
    for (const event of survivors.filter(isCounted)) {
      const state = voters.get(voterId(event.board, event.voter));
      for (const [field, earlier] of state ? entriesBefore(event) : []) {
        if (!state?.undone.has(field)) state?.after.set(field, earlier);
        state?.undone.add(field);
      }
    }
    seq = survivors.at(-1)?.seq ?? head;
  }

  for await (const events of log.archive.scan(partition, 0, archived)) {
    for (const event of events.filter(isCounted)) {
      const state = voters.get(voterId(event.board, event.voter));
      for (const [field, entry] of state ? voterEntries(event) : []) state?.before.set(field, entry);
    }
  }

  const corrections: Correction[] = [];
  // Should a later gap leave too few places here, those with surviving events come first: the rest fit into that gap.
  for (const [id, { before, after }] of [...voters].sort(([, a], [, b]) => b.undone.size - a.undone.size)) {
    const { board, voter } = parseVoterId(id);
    const tally = (await log.catalog.rulesIfAny(board))?.mode === 'tally';
    for (const correction of correctionsFor(board, voter, tally, before, after)) corrections.push(correction);
  }
  return corrections;
}
