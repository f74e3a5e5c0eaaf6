const THEME_ITEM = 'plaudit-theme';

/** Follows the system until the button is pressed. */
export function setUpTheme(button: HTMLElement): void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const isDark = (): boolean => (localStorage.getItem(THEME_ITEM) ?? (system.matches ? 'dark' : 'light')) === 'dark';
  const apply = (): void => {
    document.documentElement.dataset.theme = isDark() ? 'dark' : 'light';
    button.textContent = isDark() ? 'Light' : 'Dark';
    button.ariaLabel = `${button.textContent} theme`;
  };
  button.addEventListener('click', () => {
    localStorage.setItem(THEME_ITEM, isDark() ? 'light' : 'dark');
    apply();
  });
  system.addEventListener('change', apply);
  apply();
}
