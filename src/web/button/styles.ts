/** A constructed sheet needs no `unsafe-inline` in the page's content security policy. */
export const styles = new CSSStyleSheet();

styles.replaceSync(`
  :host { display: inline-flex; align-items: center; gap: 0.5em; vertical-align: middle; }
  :host([hidden]) { display: none; }
  [role=group] { display: inline-flex; align-items: center; gap: 0.4em; }
  button {
    display: inline-flex; align-items: center; justify-content: center; gap: 0.4em;
    min-width: max(24px, 2.2em); min-height: max(24px, 2.2em); padding: 0 0.75em;
    font: inherit; color: inherit; white-space: nowrap; cursor: pointer; touch-action: manipulation;
    background: var(--plaudit-background, transparent);
    border: 1px solid var(--plaudit-border, color-mix(in srgb, currentColor 35%, transparent));
    border-radius: var(--plaudit-radius, 2em);
    --pressed: var(--plaudit-accent, color-mix(in srgb, #f0255f 75%, currentColor));
  }
  button[part~=down] { --pressed: var(--plaudit-accent-down, color-mix(in srgb, #4d6bff 75%, currentColor)); }
  button[part~=up], button[part~=down] { padding: 0; }
  button:hover { background: color-mix(in srgb, currentColor 8%, var(--plaudit-background, transparent)); }
  button:focus-visible { outline: 2px solid var(--plaudit-focus, currentColor); outline-offset: 2px; }
  button[aria-pressed=true] { color: var(--pressed); border-color: currentColor; }
  svg { width: 1.15em; height: 1.15em; fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; }
  [aria-pressed=true] svg { fill: currentColor; }
  [part=count] { min-width: 1ch; text-align: center; font-weight: 600; font-variant-numeric: tabular-nums; }
  [part=message] { font-size: 0.85em; }
  [part=label]:empty, [part=message]:empty { position: absolute; }
  @media (prefers-reduced-motion: no-preference) {
    svg { transition: transform 0.12s; }
    button:active svg { transform: scale(0.8); }
  }
`);
