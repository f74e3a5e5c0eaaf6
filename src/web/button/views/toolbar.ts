import { part } from './view.ts';

interface Toolbar {
  root: HTMLElement;
  /** Call it when the buttons have changed. Tab leads to the focused button, the first pressed one, or the first. */
  update(): void;
}

/** A row of buttons that is one stop for Tab. Arrow keys only move, so that passing a star does not cast a vote. */
export function createToolbar(): Toolbar {
  const root = part('span', 'group');
  root.setAttribute('role', 'toolbar');
  const buttons = (): HTMLButtonElement[] => [...root.querySelectorAll('button')];

  function update(): void {
    const all = buttons();
    const stop =
      all.find((each) => each.matches(':focus')) ?? all.find((each) => each.ariaPressed === 'true') ?? all[0];
    for (const button of all) button.tabIndex = button === stop ? 0 : -1;
  }

  root.addEventListener('focusin', update);
  root.addEventListener('keydown', (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const all = buttons();
    const at = all.findIndex((each) => each.matches(':focus'));
    const right = getComputedStyle(root).direction === 'rtl' ? -1 : 1;
    const targets: Record<string, number> = { ArrowRight: at + right, ArrowLeft: at - right, Home: 0, End: -1 };
    const target = targets[event.key];
    if (target === undefined) return;
    event.preventDefault();
    all.at(target % all.length)?.focus();
  });
  return { root, update };
}
