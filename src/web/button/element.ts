import { invalid } from '../../client/errors.ts';
import { idText } from '../../client/ids.ts';
import { type ErrorCode, type Mode, PlauditError, type Token } from '../../client/index.ts';
import { connect, voterIn } from './connection.ts';
import { Feed } from './feed.ts';
import type { ItemState, Watcher } from './item-state.ts';
import { styles } from './styles.ts';
import { createView, type Side, type View } from './view.ts';

const DEFAULT_API = new URL('.', import.meta.url).href;
const MODES: readonly Mode[] = ['like', 'updown', 'tally'];
const MAX_ID_BYTES = 255;
const MESSAGE_SHOWN_MS = 6000;

/** For the visitor. The server's own words are for the developer, and go in the event. */
const MESSAGES: Partial<Record<ErrorCode, string>> = {
  unauthorized: 'Sign in to vote.',
  board_closed: 'Voting is closed.',
  voter_banned: 'You cannot vote here.',
  item_removed: 'This was removed.',
  allowance_exhausted: 'You have no votes left.',
  rate_limited: 'Too many votes. Wait a moment.',
};

/** One bad id would fail the lookup that all buttons of the board share. */
function checkedItem(item: string | null): string {
  if (item === null) throw invalid('item: the attribute is missing. Add it.');
  if (/\p{Cc}/u.test(item) || new TextEncoder().encode(item).length > MAX_ID_BYTES)
    throw invalid(`item: must be at most ${MAX_ID_BYTES} bytes, without control characters.`);
  return idText('item', item);
}

export class PlauditButton extends HTMLElement {
  static readonly observedAttributes = [
    ...['api', 'board', 'item', 'voter', 'token', 'mode'],
    ...['label', 'label-up', 'label-down', 'lang'],
  ];

  readonly #root = this.attachShadow({ mode: 'open', delegatesFocus: true });
  #token?: Token;
  #drawn?: { mode: Mode; view: View };
  #joined?: { feed: Feed; state: ItemState; watcher: Watcher };
  #scheduled = false;
  #messageTimer?: ReturnType<typeof setTimeout>;

  constructor() {
    super();
    this.#root.adoptedStyleSheets = [styles];
    // A page may have set the property before this script ran, which would hide the accessor.
    const early = Object.getOwnPropertyDescriptor(this, 'token');
    if (early && Reflect.deleteProperty(this, 'token')) this.#token = early.value;
  }

  /** Takes the attribute's place, and may be a function. */
  get token(): Token | undefined {
    return this.#token ?? (this.getAttribute('token') || undefined);
  }

  set token(token: Token | undefined) {
    this.#token = token;
    this.#schedule();
  }

  connectedCallback(): void {
    this.#schedule();
  }

  disconnectedCallback(): void {
    this.#schedule();
  }

  attributeChangedCallback(_name: string, before: string | null, now: string | null): void {
    if (before !== now) this.#schedule();
  }

  /** Attributes tend to change several at a time. */
  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      this.#joined?.feed.unwatch(this.#joined.state, this.#joined.watcher);
      this.#joined = undefined;
      try {
        if (this.isConnected) this.#join();
      } catch (error) {
        this.#fail(error, 'read');
      }
    });
  }

  #join(): void {
    const mode = MODES.find((known) => known === (this.getAttribute('mode') ?? 'like'));
    if (!mode) throw invalid('mode: must be like, updown or tally.');
    const view = this.#draw(mode);
    const item = checkedItem(this.getAttribute('item'));
    const name = this.getAttribute('board');
    if (!name) throw invalid('board: the attribute is missing. Add it.');
    const api = new URL(this.getAttribute('api') || DEFAULT_API, document.baseURI).href.replace(/\/+$/, '');
    const watcher: Watcher = {
      voter: this.getAttribute('voter') || voterIn(this.token),
      board: connect(api, name, this.token),
      show: view.show,
      voted: (result) => this.#emit('plaudit-vote', { board: name, item, ...result }),
      failed: (error, during) => this.#fail(error, during),
    };
    const feed = Feed.of(api, name);
    this.#joined = { feed, watcher, state: feed.watch(item, watcher) };
  }

  #draw(mode: Mode): View {
    if (this.#drawn?.mode !== mode) {
      this.#drawn = { mode, view: createView(mode, (side) => this.#press(side)) };
      this.#root.replaceChildren(...this.#drawn.view.nodes);
    }
    const { view } = this.#drawn;
    view.word({
      label: this.getAttribute('label'),
      up: this.getAttribute('label-up'),
      down: this.getAttribute('label-down'),
      locale: this.closest('[lang]')?.getAttribute('lang') || undefined,
    });
    view.show(undefined, 0);
    return view;
  }

  #press(side: Side): void {
    if (!this.#joined) return;
    const { state, watcher } = this.#joined;
    this.#say('');
    if (watcher.voter !== undefined) state.press(watcher, watcher.voter, side);
    else
      this.#fail(new PlauditError('unauthorized', 'voter: the button has no voter. Set `voter` or `token`.'), 'vote');
  }

  #fail(error: unknown, during: 'read' | 'vote'): void {
    const known = error instanceof PlauditError ? error : undefined;
    const fallback = known?.maybeApplied ? 'Your vote could not be confirmed.' : 'Your vote was not counted.';
    const detail = { error, code: known?.code, during, message: (known && MESSAGES[known.code]) ?? fallback };
    if (!this.#emit('plaudit-error', detail)) return;
    if (during === 'vote') this.#say(detail.message);
    console.warn('<plaudit-button>', error);
  }

  #say(message: string): void {
    clearTimeout(this.#messageTimer);
    this.#drawn?.view.say(message);
    if (message) this.#messageTimer = setTimeout(() => this.#say(''), MESSAGE_SHOWN_MS);
  }

  #emit(type: string, detail: object): boolean {
    return this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true, cancelable: true }));
  }
}
