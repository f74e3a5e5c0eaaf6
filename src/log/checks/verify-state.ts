import { isDeepStrictEqual } from 'node:util';
import { chunks, groupBy, pairs } from '../../domain/collections.ts';
import type { Differences } from '../../domain/differences.ts';
import { Script } from '../../stores/redis/script.ts';
import type { Log } from '../log.ts';
import { parseRecord, parseVoterId, recordOf, type StateRecord, voterId } from '../state/index.ts';
import { storedRecords } from './records.ts';

const REPAIR = new Script<['ok', corrected: number] | ['closed']>(new URL('./repair.lua', import.meta.url));
const PAGE_VOTERS = 200;
const PAGE_FIELDS = 1000;

/** Voters' state, recomputed from the log. It can be moved forward, but not back. */
export interface RecomputedVoters {
  advance(partition: number, seq: number): Promise<void>;
  entries(board: string, voters: readonly string[]): Promise<Map<string, Map<string, string>>>;
  /** Every voter, as `<board>:<voter>`, in pages. */
  voterIds(): AsyncIterable<string[]>;
}

/** Compares the state that votes are decided by with the log, and corrects it if asked. */
export class StateCheck {
  constructor(
    private readonly log: Log,
    private readonly differences: Differences,
    private readonly repair: boolean,
    private readonly between: () => Promise<void>,
  ) {}

  async voters(recomputed: RecomputedVoters): Promise<void> {
    const { stores, partitions } = this.log;
    for (const partition of partitions.all) {
      const key = `${partitions.prefix(partition)}resident`;
      for await (const found of stores.redis.scanKey('zscan', key, PAGE_VOTERS))
        await this.voterPage(
          pairs(found).map(([id]) => id),
          recomputed,
          'unknown',
        );
    }
    for await (const ids of recomputed.voterIds()) {
      for (const page of chunks(ids, PAGE_VOTERS)) await this.voterPage(page, recomputed, 'known');
    }
  }

  /** Boards, items, bans and credits. Each record names its event, so those written meanwhile can be passed over. */
  async records(partition: number): Promise<void> {
    const { streams } = this.log;
    const { seq: head } = await streams.head(partition);
    const expected = new Map<string, StateRecord>();
    let seq = 0;
    for await (const events of streams.scan(partition, 0, head)) {
      for (const record of events.map(recordOf)) if (record) expected.set(`${record.hash} ${record.field}`, record);
      seq += events.length;
      await this.between();
    }
    if (seq < head) return void this.differences.skipped.add(`partition ${partition}, which has a gap`);
    const check = async (hash: string, field: string, found: string | null): Promise<void> => {
      const record = expected.get(`${hash} ${field}`);
      const right = record ? `${record.seq}:${record.text}` : null;
      const agrees = found !== null && right !== null && sameRecord(found, right);
      this.differences.check(() => `${hash} ${JSON.stringify(field)}`, agrees ? right : found, right);
      if (!agrees) await this.correct(partition, hash, '', [field, found ?? '', right ?? '']);
    };
    const seen = new Set<string>();
    for await (const { hash, field, stored } of storedRecords(this.log, partition)) {
      seen.add(`${hash} ${field}`);
      if (!(parseRecord(stored).seq > head)) await check(hash, field, stored);
    }
    for (const [key, { hash, field }] of expected) if (!seen.has(key)) await check(hash, field, null);
  }

  /** A quick look at many voters, which traffic can disturb. What differs gets an exact second look. */
  private async voterPage(ids: string[], recomputed: RecomputedVoters, toTheLog: 'known' | 'unknown'): Promise<void> {
    await this.between();
    for (const [board, group] of groupBy(ids.map(parseVoterId), (id) => id.board)) {
      const named = group.map(({ voter }) => voter);
      const logged = toTheLog === 'unknown' ? await recomputed.entries(board, named) : undefined;
      const read = await Promise.all(
        named
          .filter((voter) => !logged?.get(voter)?.size)
          .map(async (voter) => ({ voter, ...(await this.log.voters.inMemory(board, voter)) })),
      );
      // Those who are evicted have nothing to compare.
      const held = read.filter(({ entries, partial }) => entries.size > 0 || !partial);
      if (held.length === 0) continue;
      const expected =
        logged ??
        (await recomputed.entries(
          board,
          held.map(({ voter }) => voter),
        ));
      for (const { voter, entries, partial } of held) {
        const right = expected.get(voter);
        const fields = [...new Set([...entries.keys(), ...(partial ? [] : (right?.keys() ?? []))])];
        const suspects = fields.filter((field) => entries.get(field) !== right?.get(field));
        this.differences.compared += fields.length - suspects.length;
        for (const page of chunks(suspects, PAGE_FIELDS)) await this.voterFields(board, voter, page, recomputed);
      }
    }
  }

  private async voterFields(
    board: string,
    voter: string,
    fields: string[],
    recomputed: RecomputedVoters,
  ): Promise<void> {
    const partition = this.log.partitions.of(voter);
    const { head, partial, states } = await this.log.voters.peek(board, voter, fields);
    await recomputed.advance(partition, head);
    const expected = (await recomputed.entries(board, [voter])).get(voter);
    const corrections: string[] = [];
    for (const [index, field] of fields.entries()) {
      const [found, right] = [states[index] ?? null, expected?.get(field) ?? null];
      if (partial && found === null) continue;
      this.differences.check(() => `voter ${JSON.stringify(voter)} on ${board} ${JSON.stringify(field)}`, found, right);
      if (found !== right) corrections.push(field, found ?? '', right ?? '');
    }
    const id = voterId(board, voter);
    if (corrections.length > 0) await this.correct(partition, `voter:${id}`, id, corrections);
  }

  private async correct(partition: number, hash: string, id: string, corrections: string[]): Promise<void> {
    if (this.repair) await this.log.gate.run<['ok', number]>(partition, REPAIR, [hash, id, ...corrections]);
  }
}

/** The order of a JSON object's members depends on who wrote it. */
function sameRecord(a: string, b: string): boolean {
  const parsed = (stored: string): unknown => {
    const { seq, text } = parseRecord(stored);
    return [seq, JSON.parse(text)];
  };
  try {
    return isDeepStrictEqual(parsed(a), parsed(b));
  } catch {
    return false;
  }
}
