import { type Board, PlauditError, type Totals, type VoteResult, type VoteValue } from '../../client/index.ts';

const MAX_QUEUED_ADDITIONS = 20;

/** A button, as the shared state sees it. */
export interface Watcher {
  voter: string | undefined;
  board: Board;
  show(counts: Totals | undefined, vote: number): void;
  voted(result: VoteResult): void;
  failed(error: unknown, during: 'read' | 'vote'): void;
}

/** One voter's standing on the item. */
interface Seat {
  /** What the server last said. */
  vote: number;
  /** What the buttons show. */
  wanted: number;
  sending: boolean;
  /** Of their last write, until counts that include it have been read. */
  position?: string;
}

function moved({ up, down }: Totals, from: number, to: number): Totals {
  const totals = {
    up: Math.max(0, up + Math.max(to, 0) - Math.max(from, 0)),
    down: Math.max(0, down + Math.max(-to, 0) - Math.max(-from, 0)),
  };
  return { ...totals, score: totals.up - totals.down };
}

/**
 * What all buttons for one item show: the last counts read, plus the votes that those cannot include.
 *
 * Counts do not say whose votes are in them. So from a click on, counts are set aside, and after a write they are only
 * taken from a read that began later and carried its position. That is what keeps a vote from showing twice.
 */
export class ItemState {
  readonly watchers = new Set<Watcher>();
  /** Goes up when a write ends. A read that began under a lower number is out of date. */
  writes = 0;
  private readonly seats = new Map<string | undefined, Seat>();
  private counts?: Totals;
  private setAside?: Totals;

  /** `onWritten` has to start a new read. */
  constructor(
    readonly item: string,
    private readonly onWritten: (inDoubt: boolean) => void,
  ) {}

  get positions(): string[] {
    return [...this.seats.values()].flatMap(({ position }) => position ?? []);
  }

  get sending(): boolean {
    return [...this.seats.values()].some(({ sending }) => sending);
  }

  takeCounts(counts: Totals, writesAtStart: number): void {
    if (writesAtStart !== this.writes) return;
    if (this.sending) {
      this.setAside = counts;
      return;
    }
    this.counts = counts;
    for (const seat of this.seats.values()) seat.position = undefined;
    this.show();
  }

  /** False when a write got in the way, and the vote has to be read again. */
  takeVote(voter: string | undefined, vote: number, writesAtStart: number): boolean {
    const seat = this.seat(voter);
    if (writesAtStart !== this.writes || seat.sending) return false;
    seat.vote = seat.wanted = vote;
    this.show();
    return true;
  }

  /** Pressing the side that is already pressed takes the vote back. */
  press(watcher: Watcher, voter: string, side: 1 | -1 | 'add'): void {
    const seat = this.seat(voter);
    if (side !== 'add') seat.wanted = seat.wanted === side ? 0 : side;
    else if (seat.wanted - seat.vote < MAX_QUEUED_ADDITIONS) seat.wanted++;
    this.show();
    if (!seat.sending) void this.send(watcher, voter, seat, side === 'add');
  }

  show(): void {
    let counts = this.counts;
    for (const { vote, wanted } of this.seats.values()) counts &&= moved(counts, vote, wanted);
    for (const watcher of this.watchers) watcher.show(counts, this.seat(watcher.voter).wanted);
  }

  /** One write at a time, so that quick clicks cannot overtake each other. */
  private async send(watcher: Watcher, voter: string, seat: Seat, adding: boolean): Promise<void> {
    let written = false;
    let inDoubt = false;
    seat.sending = true;
    try {
      while (seat.wanted !== seat.vote) {
        const value: VoteValue = seat.wanted > 0 ? 1 : seat.wanted < 0 ? -1 : 0;
        const result = await (adding
          ? watcher.board.add(this.item, voter)
          : watcher.board.vote(this.item, voter, value));
        written = true;
        this.counts &&= adding ? moved(this.counts, 0, 1) : moved(this.counts, result.previous, result.value);
        seat.vote = adding ? seat.vote + 1 : value;
        seat.position = result.position;
        this.show();
        watcher.voted(result);
      }
    } catch (error) {
      inDoubt = error instanceof PlauditError && error.maybeApplied;
      seat.wanted = seat.vote;
      this.show();
      watcher.failed(error, 'vote');
    }
    seat.sending = false;
    const { setAside } = this;
    this.setAside = undefined;
    if (written || inDoubt) {
      this.writes++;
      this.onWritten(inDoubt);
    } else if (setAside) this.takeCounts(setAside, this.writes);
  }

  private seat(voter: string | undefined): Seat {
    const seat = this.seats.get(voter) ?? { vote: 0, wanted: 0, sending: false };
    this.seats.set(voter, seat);
    return seat;
  }
}
