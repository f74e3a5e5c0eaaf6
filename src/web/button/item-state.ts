import type { Feature, VoteResult } from '../../client/index.ts';
import type { AnyBoard } from './connection.ts';
import { type Figures, moved, NO_STANCE, type Stance } from './stance.ts';

export interface Shown {
  /** Undefined until they have been read. */
  figures: Figures | undefined;
  stance: Stance;
  locked: boolean;
}

/** A button, as the shared state sees it. */
export interface Watcher {
  voter: string | undefined;
  board: AnyBoard;
  show(shown: Shown): void;
  voted(result: VoteResult<Feature> & { kind?: string }): void;
  failed(error: unknown, during: 'read' | 'vote'): void;
}

/** One voter's standing on the item. */
interface Seat {
  /** What the server last said. */
  held: Stance;
  /** What the buttons show. */
  wanted: Stance;
  sending: boolean;
  /** What was read while `sending`. It is good if no write comes of that. */
  setAside?: Stance;
  /** Of their last write, until counts that include it have been read. */
  position?: string;
}

/** How a spell of sending ended for an item. */
export type Outcome = 'unchanged' | 'written' | 'in doubt';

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
  scope?: string;
  locked = false;
  private readonly seats = new Map<string | undefined, Seat>();
  private figures?: Figures;
  private setAside?: Figures;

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

  seat(voter: string | undefined): Seat {
    const seat = this.seats.get(voter) ?? { held: NO_STANCE, wanted: NO_STANCE, sending: false };
    this.seats.set(voter, seat);
    return seat;
  }

  takeCounts(figures: Figures, writesAtStart: number): void {
    if (writesAtStart !== this.writes) return;
    if (this.sending) {
      this.setAside = figures;
      return;
    }
    this.figures = figures;
    for (const seat of this.seats.values()) seat.position = undefined;
    this.show();
  }

  /** False when a write got in the way, and the stance has to be read again. */
  takeStance(voter: string | undefined, stance: Stance, writesAtStart: number): boolean {
    const seat = this.seat(voter);
    if (writesAtStart !== this.writes) return false;
    if (seat.sending) {
      seat.setAside = stance;
      return false;
    }
    seat.held = seat.wanted = stance;
    this.show();
    return true;
  }

  /** The server has taken a write, which led from one stance to another. */
  confirm(voter: string, from: Stance, to: Stance, position: string): void {
    this.figures &&= moved(this.figures, from, to);
    Object.assign(this.seat(voter), { held: to, position });
  }

  endSending(voter: string, outcome: Outcome): void {
    const seat = this.seat(voter);
    const [figures, stance] = [this.setAside, seat.setAside];
    seat.sending = false;
    this.setAside = seat.setAside = undefined;
    if (outcome !== 'unchanged') {
      this.writes++;
      this.onWritten(outcome === 'in doubt');
      return;
    }
    if (figures) this.takeCounts(figures, this.writes);
    if (stance) this.takeStance(voter, stance, this.writes);
  }

  show(): void {
    let { figures } = this;
    for (const { held, wanted } of this.seats.values()) figures &&= moved(figures, held, wanted);
    for (const watcher of this.watchers)
      watcher.show({ figures, stance: this.seat(watcher.voter).wanted, locked: this.locked });
  }
}
