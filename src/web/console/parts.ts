import { type Child, el } from './dom.ts';

export type Column = [heading: string, className?: string];

export function table(columns: readonly Column[], rows: Child): Element {
  const headings = columns.map(([heading, className]) => el('th', { scope: 'col', class: className }, heading));
  return el('table', {}, el('thead', {}, el('tr', {}, headings)), el('tbody', {}, rows));
}

export function row(columns: readonly Column[], cells: Child[], attributes: Record<string, string> = {}): Element {
  return el(
    'tr',
    attributes,
    cells.map((cell, index) => el('td', { class: columns[index]?.[1] }, cell)),
  );
}

/** Text from users. `bdi` keeps a right-to-left id from reordering what stands beside it. */
export function userText(text: string, className = 'id'): Element {
  return el('bdi', { class: className }, text);
}

export function empty(text: string): Element {
  return el('p', { class: 'empty' }, text);
}

export function failure(error: unknown): Element {
  return el('p', { class: 'error inset', role: 'alert' }, error instanceof Error ? error.message : String(error));
}
