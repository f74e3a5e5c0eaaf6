import type { Mode, Totals } from '../../client/index.ts';

const SVG = 'http://www.w3.org/2000/svg';
const CONTROLS = {
  like: { side: 1, name: 'Like', icon: 'M12 20.5 4.4 13a5.1 5.1 0 0 1 7.6-6.8A5.1 5.1 0 0 1 19.6 13Z' },
  up: { side: 1, name: 'Upvote', icon: 'M12 3.5 20.5 13H15.5v7.5h-7V13h-5Z' },
  down: { side: -1, name: 'Downvote', icon: 'M12 20.5 20.5 11H15.5V3.5h-7V11h-5Z' },
  add: { side: 'add', name: 'Vote', icon: 'M12 4v16M4 12h16' },
} as const;

export type Side = 1 | -1 | 'add';

export interface Wording {
  label: string | null;
  up: string | null;
  down: string | null;
  locale: string | undefined;
}

export interface View {
  nodes: Node[];
  word(wording: Wording): void;
  show(counts: Totals | undefined, vote: number): void;
  say(message: string): void;
}

function part(tag: 'span' | 'button', name: string): HTMLElement {
  const element = document.createElement(tag);
  element.setAttribute('part', name);
  return element;
}

function control(kind: keyof typeof CONTROLS, onPress: (side: Side) => void): HTMLElement {
  const button = part('button', `button ${kind}`);
  const icon = document.createElementNS(SVG, 'svg');
  icon.setAttribute('part', 'icon');
  icon.setAttribute('viewBox', '0 0 24 24');
  icon.setAttribute('aria-hidden', 'true');
  icon.appendChild(document.createElementNS(SVG, 'path')).setAttribute('d', CONTROLS[kind].icon);
  button.setAttribute('type', 'button');
  button.append(icon);
  button.addEventListener('click', () => onPress(CONTROLS[kind].side));
  return button;
}

function numberFormat(locale: string | undefined): Intl.NumberFormat {
  try {
    return new Intl.NumberFormat(locale);
  } catch {
    // Pages do write `lang="en_US"`.
    return new Intl.NumberFormat();
  }
}

/** Builds the elements once, so that focus stays where it is. Text is only ever set as text. */
export function createView(mode: Mode, onPress: (side: Side) => void): View {
  const [count, label, message] = [part('span', 'count'), part('span', 'label'), part('span', 'message')];
  // Only refusals are announced. Live counts would never let a screen reader finish.
  message.setAttribute('role', 'status');
  const kind = mode === 'updown' ? 'up' : mode === 'like' ? 'like' : 'add';
  const main = control(kind, onPress);
  const down = mode === 'updown' ? control('down', onPress) : undefined;
  const root = down ? part('span', 'group') : main;
  if (down) {
    root.setAttribute('role', 'group');
    root.append(main, count, down);
  } else root.append(label, count);
  let format = numberFormat(undefined);

  return {
    nodes: [root, message],
    word(wording) {
      format = numberFormat(wording.locale);
      if (!down) {
        label.textContent = wording.label || CONTROLS[kind].name;
        return;
      }
      root.setAttribute('aria-label', wording.label || 'Score');
      main.setAttribute('aria-label', wording.up || CONTROLS.up.name);
      down.setAttribute('aria-label', wording.down || CONTROLS.down.name);
    },
    show(counts, vote) {
      count.textContent = counts ? format.format(down ? counts.score : counts.up) : '';
      if (mode !== 'tally') main.setAttribute('aria-pressed', String(vote > 0));
      down?.setAttribute('aria-pressed', String(vote < 0));
    },
    say(text) {
      message.textContent = text;
    },
  };
}
