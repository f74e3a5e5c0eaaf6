import { call } from './api.ts';
import { byId, el, onAction, render } from './dom.ts';
import { count, dateAndTime } from './format.ts';
import { empty, failure, userText } from './parts.ts';

const MAX_SHOWN_LETTERS = 50;

interface Letter {
  id: string;
  event: unknown;
  error: string;
  parkedAt: string;
}

export class DeadLetters {
  private readonly container = byId('dead-letters', HTMLElement);
  private letters: Letter[] = [];
  private loadError?: unknown;
  private refused?: { id: string; error: unknown };
  /** The letter whose discard awaits a second click. */
  private confirming?: string;
  private busy = false;
  private loads = 0;

  constructor() {
    onAction(this.container, (action, id) => void this.act(action, id));
  }

  async refresh(): Promise<void> {
    const load = ++this.loads;
    try {
      const { deadLetters } = await call<{ deadLetters: Letter[] }>('dead-letters');
      // An answer from before a retry would bring its letter back.
      if (load !== this.loads) return;
      this.letters = deadLetters;
      this.loadError = undefined;
    } catch (error) {
      this.loadError = error;
    }
    this.draw();
  }

  private async act(action: string, id: string): Promise<void> {
    this.confirming = action === 'ask' ? id : undefined;
    if (action === 'retry' || action === 'discard') {
      this.busy = true;
      this.refused = undefined;
      this.draw();
      await call(`dead-letters/${encodeURIComponent(id)}/${action}`, 'POST').catch((error) => {
        this.refused = { id, error };
      });
      await this.refresh();
      this.busy = false;
    }
    this.draw();
  }

  private entry({ id, event, error, parkedAt }: Letter): Element {
    const button = (action: string, text: string, className?: string): Element =>
      el(
        'button',
        { type: 'button', class: className, disabled: this.busy, 'data-action': action, 'data-subject': id },
        text,
      );
    const buttons =
      this.confirming === id
        ? [button('discard', 'Discard for good', 'danger'), button('keep', 'Keep')]
        : [button('retry', 'Retry'), button('ask', 'Discard')];
    return el(
      'article',
      { class: 'letter', 'data-key': id },
      el(
        'header',
        {},
        el('code', {}, id),
        el('span', { class: 'muted' }, dateAndTime(parkedAt)),
        el('span', { class: 'tools' }, buttons),
      ),
      el('p', {}, userText(error, 'error')),
      el('pre', {}, JSON.stringify(event)),
      this.refused?.id === id && failure(this.refused.error),
    );
  }

  private draw(): void {
    const { letters, loadError } = this;
    const more = letters.length - MAX_SHOWN_LETTERS;
    render(
      this.container,
      letters.slice(0, MAX_SHOWN_LETTERS).map((letter) => this.entry(letter)),
      more > 0 && empty(`${count(more)} more. "plaudit dead-letters" lists, retries and discards them all.`),
      loadError ? failure(loadError) : letters.length === 0 && empty('None.'),
    );
  }
}
