import { type Feature, PlauditError, type VoteResult, type VotingRules } from '../../client/index.ts';
import type { ItemState, Outcome, Watcher } from './item-state.ts';
import { NO_STANCE, type Press, pressed, type Stance, sameStance, without } from './stance.ts';

interface Click {
  state: ItemState;
  watcher: Watcher;
  press: Press;
  rules: VotingRules | undefined;
  /** The items on which the server clears the voter's vote when it takes one on this: a poll's other options. */
  rivals: readonly ItemState[];
}

interface Step {
  result: VoteResult<Feature> & { kind?: string };
  from: Stance;
  to: Stance;
}

const takesOneKind = ({ rules }: Click): boolean => rules?.reactions?.perVoter === 1;

/** One request that brings the server nearer to what the buttons show. */
async function step(click: Click, item: string, voter: string, held: Stance, wanted: Stance): Promise<Step> {
  const { board } = click.watcher;
  if (click.press.type === 'add')
    return { result: await board.add(item, voter), from: held, to: { ...held, value: held.value + 1 } };
  const [[added], [dropped]] = [without(wanted.kinds, held.kinds), without(held.kinds, wanted.kinds)];
  // Making room comes first, unless the new kind does that itself.
  if (dropped !== undefined && (added === undefined || !takesOneKind(click))) {
    const result = { ...(await board.clear(item, voter, { kind: dropped })), kind: dropped };
    const to = { ...held, kinds: without(held.kinds, [dropped]) };
    return { result, from: result.changed ? held : to, to };
  }
  if (added !== undefined) {
    const result = { ...(await board.react(item, voter, added)), kind: added };
    const to = { ...held, kinds: takesOneKind(click) ? [added] : [...held.kinds, added] };
    return { result, from: result.changed ? held : to, to };
  }
  const result = await (click.press.type === 'rate'
    ? board.rate(item, voter, wanted.value)
    : board.vote(item, voter, wanted.value > 0 ? 1 : wanted.value < 0 ? -1 : 0));
  return { result, from: { ...held, value: result.previous }, to: wanted };
}

/** One voter's clicks whose order matters. It makes one write at a time, so that they cannot overtake each other. */
export class Sender {
  /** The items that may differ from what the server holds, in the order in which to send them. */
  private readonly queue = new Map<ItemState, Click>();
  private readonly outcomes = new Map<ItemState, Outcome>();

  constructor(
    private readonly voter: string,
    private readonly onIdle: () => void,
  ) {}

  take(click: Click): void {
    const idle = this.outcomes.size === 0;
    const { held, wanted } = click.state.seat(this.voter);
    const stance = pressed(wanted, held, click.press, takesOneKind(click));
    this.want(click.state, stance, click);
    // Queued behind the vote, which leaves them nothing to send.
    if (!sameStance(stance, NO_STANCE)) {
      for (const rival of click.rivals)
        if (!sameStance(rival.seat(this.voter).wanted, NO_STANCE) || this.queue.has(rival))
          this.want(rival, NO_STANCE, click);
    }
    if (idle) void this.drain();
  }

  private want(state: ItemState, wanted: Stance, click: Click): void {
    Object.assign(state.seat(this.voter), { wanted, sending: true });
    this.queue.delete(state);
    this.queue.set(state, click);
    if (!this.outcomes.has(state)) this.outcomes.set(state, 'unchanged');
    state.show();
  }

  private async drain(): Promise<void> {
    for (let [next] = this.queue; next; [next] = this.queue) {
      const [state, click] = next;
      const { held, wanted } = state.seat(this.voter);
      if (sameStance(held, wanted)) this.queue.delete(state);
      else await this.send(state, click);
    }
    this.onIdle();
    for (const [state, outcome] of this.outcomes) state.endSending(this.voter, outcome);
  }

  private async send(state: ItemState, click: Click): Promise<void> {
    const { voter } = this;
    const { held, wanted } = state.seat(voter);
    const rivals = sameStance(wanted, NO_STANCE) ? [] : click.rivals.filter((rival) => this.queue.has(rival));
    const touched = [state, ...rivals];
    try {
      const { result, from, to } = await step(click, state.item, voter, held, wanted);
      state.confirm(voter, from, to, result.position);
      for (const rival of rivals) rival.confirm(voter, rival.seat(voter).held, NO_STANCE, result.position);
      for (const each of touched) {
        if (this.outcomes.get(each) === 'unchanged') this.outcomes.set(each, 'written');
        each.show();
      }
      if (state === click.state) click.watcher.voted(result);
    } catch (error) {
      const known = error instanceof PlauditError ? error : undefined;
      if (known?.code === 'item_locked') state.locked = true;
      for (const each of touched) {
        if (known?.maybeApplied) this.outcomes.set(each, 'in doubt');
        // A later click on another option has not been refused.
        if (each === state || this.queue.get(each) === click) each.seat(voter).wanted = each.seat(voter).held;
        each.show();
      }
      click.watcher.failed(error, 'vote');
    }
  }
}
