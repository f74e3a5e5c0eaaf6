import { idGroups } from '../../client/ids.ts';
import { type Board, PlauditError } from '../../client/index.ts';
import { ItemState, type Watcher } from './item-state.ts';

/** Over HTTP/1.1 a browser opens six connections to a host, and votes need some of them. */
const MAX_STREAMS = 3;
/** Buttons that appear within this time share their requests. */
const GATHER_MS = 20;
/** For items that no stream covers, and for reads that failed. */
const POLL_EVERY_MS = 15_000;

interface Stream {
  stop: AbortController;
  board: Board;
  /** Each item, with its number of writes when the stream was opened. */
  items: Map<ItemState, number>;
  heard: Set<ItemState>;
}

const feeds = new Map<string, Feed>();

// A tab in the background gives its connections back, because all tabs share the six.
document.addEventListener('visibilitychange', () => {
  for (const feed of feeds.values()) feed.update();
});

/** Reads for all the buttons of one board: one lookup for each voter, and one live stream. */
export class Feed {
  /** The item that appeared or was voted on last comes last. */
  private readonly items = new Map<string, ItemState>();
  /** Buttons whose counts or vote have to be looked up. */
  private readonly unread = new Set<Watcher>();
  private stream?: Stream;
  private gathering?: ReturnType<typeof setTimeout>;
  private readonly polling = setInterval(() => this.poll(), POLL_EVERY_MS);

  private constructor(private readonly key: string) {}

  static of(api: string, board: string): Feed {
    const key = JSON.stringify([api, board]);
    const feed = feeds.get(key) ?? new Feed(key);
    feeds.set(key, feed);
    return feed;
  }

  watch(item: string, watcher: Watcher): ItemState {
    const state: ItemState = this.items.get(item) ?? new ItemState(item, (inDoubt) => this.written(state, inDoubt));
    this.items.set(item, state);
    state.watchers.add(watcher);
    state.show();
    this.unread.add(watcher);
    this.schedule();
    return state;
  }

  unwatch(state: ItemState, watcher: Watcher): void {
    state.watchers.delete(watcher);
    this.unread.delete(watcher);
    this.schedule();
  }

  update(): void {
    // Not at once in `unwatch`: a list that is drawn again keeps its state, and its stream.
    for (const [item, state] of this.items) if (state.watchers.size === 0 && !state.sending) this.items.delete(item);
    this.lookUp();
    this.keepStream();
    if (this.items.size > 0) return;
    clearInterval(this.polling);
    if (feeds.get(this.key) === this) feeds.delete(this.key);
  }

  private schedule(): void {
    this.gathering ??= setTimeout(() => {
      this.gathering = undefined;
      this.update();
    }, GATHER_MS);
  }

  private written(state: ItemState, inDoubt: boolean): void {
    this.items.delete(state.item);
    this.items.set(state.item, state);
    // A working stream is opened anew, and brings the counts. Only a lookup can tell whether a vote was taken.
    if (inDoubt || !this.stream?.heard.has(state)) for (const watcher of state.watchers) this.unread.add(watcher);
    this.schedule();
  }

  private poll(): void {
    if (document.hidden) return;
    for (const state of this.items.values())
      if (!this.stream?.heard.has(state)) for (const watcher of state.watchers) this.unread.add(watcher);
    this.update();
  }

  private lookUp(): void {
    const groups = new Map<Board, Map<string | undefined, Map<Watcher, ItemState>>>();
    for (const state of this.items.values()) {
      for (const watcher of state.watchers) {
        if (!this.unread.delete(watcher)) continue;
        const voters = groups.get(watcher.board) ?? new Map<string | undefined, Map<Watcher, ItemState>>();
        groups.set(watcher.board, voters);
        voters.set(watcher.voter, (voters.get(watcher.voter) ?? new Map()).set(watcher, state));
      }
    }
    for (const [board, voters] of groups) for (const [voter, asking] of voters) void this.read(board, voter, asking);
  }

  private async read(board: Board, voter: string | undefined, asking: Map<Watcher, ItemState>): Promise<void> {
    const states = [...new Set(asking.values())];
    const writes = states.map((state) => state.writes);
    try {
      const ids = states.map(({ item }) => item);
      const found = await board.items(ids, { voter, after: states.flatMap(({ positions }) => positions) });
      for (const [index, state] of states.entries()) {
        const [item, writesAtStart] = [found[index], writes[index]];
        if (!item || writesAtStart === undefined) continue;
        // What a stream has said may be newer, and it would not say it again.
        const streamed = this.stream?.heard.has(state) && this.stream.items.get(state) === state.writes;
        if (!streamed) state.takeCounts(item, writesAtStart);
        if (!state.takeVote(voter, item.vote ?? 0, writesAtStart))
          for (const watcher of state.watchers) this.unread.add(watcher);
      }
    } catch (error) {
      for (const [watcher, state] of asking) {
        if (!state.watchers.has(watcher)) continue;
        if (error instanceof PlauditError && error.retryable) this.unread.add(watcher);
        watcher.failed(error, 'read');
      }
    }
  }

  private keepStream(): void {
    const latestFirst = [...this.items.values()].reverse();
    const [ids = []] = idGroups(latestFirst.map(({ item }) => item));
    const wanted = document.hidden ? [] : latestFirst.slice(0, ids.length);
    const boards = wanted.flatMap(({ watchers }) => [...watchers].map(({ board }) => board));
    const { stream } = this;
    if (stream && boards.includes(stream.board) && wanted.every((state) => stream.items.get(state) === state.writes))
      return;
    stream?.stop.abort();
    this.stream = undefined;
    const [board] = boards;
    if (!board || [...feeds.values()].filter((feed) => feed.stream).length >= MAX_STREAMS) return;
    const items = new Map(wanted.map((state) => [state, state.writes]));
    this.stream = { stop: new AbortController(), board, items, heard: new Set() };
    void this.follow(this.stream, ids);
  }

  private async follow(stream: Stream, ids: string[]): Promise<void> {
    const { board, items, heard, stop } = stream;
    const after = [...items.keys()].flatMap(({ positions }) => positions);
    try {
      for await (const counts of board.live(ids, { after, signal: stop.signal })) {
        const state = this.items.get(counts.item);
        const writesAtStart = state && items.get(state);
        if (!state || writesAtStart === undefined) continue;
        heard.add(state);
        state.takeCounts(counts, writesAtStart);
      }
    } catch {
      // Refused for good. Polling takes over, reports the cause, and tries a stream again.
      if (this.stream === stream) this.stream = undefined;
    }
  }
}
