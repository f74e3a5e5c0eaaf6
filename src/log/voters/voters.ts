import { chunks, groupBy, nth, pairs } from '../../domain/collections.ts';
import { Outage } from '../../domain/errors.ts';
import { Script } from '../../stores/redis/script.ts';
import { pause, SingleFlight, within } from '../../stores/timing.ts';
import { type AppendCommand, type Appended, type Appender, completed } from '../append/index.ts';
import type { Gate } from '../gate/index.ts';
import { type Entry, voterId } from '../state/index.ts';
import type { Streams } from '../streams/index.ts';

type ReadReply<Entries> = ['ok', head: number, partial: 0 | 1, Entries];
type ScanReply = ReadReply<[cursor: string, fields: string[]]>;
type MarksReply = ['ok', scores: (string | null)[]];

const MARKS = new Script<MarksReply | ['closed']>(new URL('./read-marks.lua', import.meta.url));
const READ = new URL('./read-voter.lua', import.meta.url);
const GET = new Script<ReadReply<string> | ['closed']>(READ, ([, , , fields]) => 15 + String(fields).length / 10);
const SCAN = new Script<ScanReply | ['closed']>(READ, () => 1000);
const LOAD = new Script<['ok', loaded: 0 | 1] | ['closed']>(new URL('./load-voter.lua', import.meta.url));

const PAGE_VOTERS = 1000;
const MAX_RELOAD_ATTEMPTS = 3;
const MAX_RELOAD_WAIT_MS = 1800;
/** A reload takes as long as the voter has votes. After this, a read fetches the few that it needs. */
const READ_PATIENCE_MS = 50;

/**
 * Where evicted voters are kept: how far it has come in a partition, and entries that are at least that new. Throws an
 * Outage when it holds events that the log has lost.
 */
export type VoterSource = (partition: number) => Promise<{
  seq: number;
  entries(board: string, voter: string, items?: readonly string[]): AsyncIterable<Entry[]>;
  /** Everybody it holds, of all partitions. */
  voters(): AsyncIterable<{ board: string; voter: string }[]>;
}>;

/** Voters' state in Redis, reloaded from SQL when they have been evicted. */
export class Voters {
  private readonly reloading = new SingleFlight<string, void>();

  constructor(
    private readonly gate: Gate,
    private readonly streams: Streams,
    private readonly appender: Appender,
    private readonly source: VoterSource,
  ) {}

  /** Appends, and sends again the commands of voters who had to be reloaded first. A voter's order is kept. */
  async append(partition: number, commands: readonly AppendCommand[], attempt = 0): Promise<Appended> {
    const first = await this.appender.append(partition, commands);
    if (!first.decisions.some(({ outcome }) => outcome === 'reload')) return first;
    if (attempt === MAX_RELOAD_ATTEMPTS) throw notReloaded();

    const deferred = commands.filter((_, index) => nth(first.decisions, index).outcome === 'reload');
    await Promise.all(deferred.map((command) => 'voter' in command && this.reload(command.board, command.voter)));
    return completed(first, 'reload', await this.append(partition, deferred, attempt + 1));
  }

  /** The voter's entries for some items. Never stale: this is the state that writes are decided by. */
  async states(board: string, voter: string, items: readonly string[]): Promise<(string | null)[]> {
    if (items.length === 0) return [];
    for (let attempt = 0; attempt <= MAX_RELOAD_ATTEMPTS; attempt++) {
      const { partial, states } = await this.peek(board, voter, items);
      if (!partial) return states;
      if (await Promise.race([this.reload(board, voter).then(() => true), pause(READ_PATIENCE_MS)])) continue;
      const stored = await within(MAX_RELOAD_WAIT_MS, this.load(board, voter, items), 'The database').then(
        (entries) => entries && new Map(entries),
      );
      if (stored) return items.map((item, index) => states[index] ?? stored.get(item) ?? null);
    }
    throw notReloaded();
  }

  /** For each voter a mark that changes with every event of theirs. Null while they are not in memory. */
  async marks(board: string, voters: readonly string[]): Promise<Map<string, string | null>> {
    const marks = new Map<string, string | null>();
    const read = async (partition: number, page: string[]): Promise<void> => {
      const ids = page.map((voter) => voterId(board, voter));
      const [, scores] = await this.gate.run<MarksReply>(partition, MARKS, ids);
      for (const [index, voter] of page.entries()) marks.set(voter, scores[index] ?? null);
    };
    const byPartition = groupBy(voters, (voter) => this.gate.partitions.of(voter));
    await Promise.all(
      [...byPartition].flatMap(([partition, own]) => chunks(own, PAGE_VOTERS).map((page) => read(partition, page))),
    );
    return marks;
  }

  /** All of a voter's entries, reloaded if need be. */
  async entries(board: string, voter: string): Promise<Map<string, string>> {
    for (let attempt = 0; attempt <= MAX_RELOAD_ATTEMPTS; attempt++) {
      const { entries, partial } = await this.inMemory(board, voter);
      if (!partial) return entries;
      await this.reload(board, voter);
    }
    throw notReloaded();
  }

  /** Some fields as Redis holds them, and the head that they are current for. `partial`: SQL may hold more. */
  async peek(
    board: string,
    voter: string,
    fields: readonly string[],
  ): Promise<{ head: number; partial: boolean; states: (string | null)[] }> {
    const args = [voterId(board, voter), 'get', JSON.stringify(fields)];
    const [, head, partial, json] = await this.gate.run<ReadReply<string>>(this.gate.partitions.of(voter), GET, args);
    const states: (string | false)[] = JSON.parse(json);
    return { head, partial: partial === 1, states: states.map((state) => state || null) };
  }

  /** All that Redis holds of a voter. */
  async inMemory(board: string, voter: string): Promise<{ entries: Map<string, string>; partial: boolean }> {
    const found = { entries: new Map<string, string>(), partial: false };
    let cursor = '0';
    do {
      const args = [voterId(board, voter), 'scan', cursor];
      const [, , partial, [next, fields]] = await this.gate.run<ScanReply>(this.gate.partitions.of(voter), SCAN, args);
      for (const [field, state] of pairs(fields)) if (field !== '') found.entries.set(field, state);
      found.partial ||= partial === 1;
      cursor = next;
    } while (cursor !== '0');
    return found;
  }

  /** One reload, however many requests race. It goes on after a request has given up, so a retry finds it done. */
  private reload(board: string, voter: string): Promise<void> {
    const id = voterId(board, voter);
    return within(
      MAX_RELOAD_WAIT_MS,
      this.reloading.run(id, async () => void (await this.load(board, voter))),
      'The database',
    );
  }

  /** Loads all of a voter's entries, or those for one page of `items`. Returns the last page, unless it was outdated. */
  private async load(board: string, voter: string, items?: readonly string[]): Promise<Entry[] | undefined> {
    const partition = this.gate.partitions.of(voter);
    const { epoch } = await this.streams.head(partition);
    const source = await this.source(partition);
    const store = async (entries: Entry[], last: boolean): Promise<boolean> => {
      const args = [voterId(board, voter), source.seq, epoch, last ? 1 : 0, ...entries.flat()];
      return (await this.gate.run<['ok', 0 | 1]>(partition, LOAD, args))[1] === 1;
    };
    let held: Entry[] = [];
    for await (const page of source.entries(board, voter, items)) {
      if (held.length > 0 && !(await store(held, false))) return undefined;
      held = page;
    }
    return (await store(held, !items)) ? held : undefined;
  }
}

function notReloaded(): Outage {
  return new Outage('unavailable', 'The voter cannot be reloaded until the current-votes projection has caught up.');
}
