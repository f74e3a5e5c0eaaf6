import type { Caller } from '../../client/index.ts';
import { call, isDenied } from './kit/api.ts';
import { answerTold, tell } from './kit/dialog.ts';
import { byId, el, onAction, render } from './kit/dom.ts';
import { messageOf } from './kit/format.ts';
import { failure } from './kit/parts.ts';
import { changedHere, go, here, type View } from './kit/view.ts';
import { showTitle, watchHealth } from './operate/health.ts';
import { tabs, viewAt } from './routes.ts';
import { askForKey, showConsole, signOut } from './sign-in.ts';
import { setUpTheme } from './theme.ts';

const RETRY_MS = 2000;

const container = byId('view', HTMLElement);
let open: { path: string; view: View; isDrawn?: true } | undefined;
let draws = 0;
let timer: ReturnType<typeof setTimeout> | undefined;

/** The next refresh is only planned once this one has ended, so that a slow API never has requests pile up. */
async function draw(): Promise<void> {
  const [opened, turn] = [open, ++draws];
  if (!opened) return;
  clearTimeout(timer);
  const content = await opened.view.content().catch(failure);
  // An earlier answer must not replace a later one.
  if (turn !== draws) return;
  const isFirstPage = !container.hasChildNodes();
  render(container, el('div', { class: 'view', 'data-key': opened.path }, content));
  container.ariaBusy = null;
  if (!opened.isDrawn && !isFirstPage) {
    container.querySelector('h1')?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  opened.isDrawn = true;
  if (opened.view.everyMs) timer = setTimeout(() => document.hidden || draw(), opened.view.everyMs);
}

function navigate(isAdmin: boolean): void {
  const path = here().path || (isAdmin ? 'overview' : 'boards');
  if (path !== open?.path) {
    open = { path, view: viewAt(path, isAdmin) };
    container.ariaBusy = 'true';
  }
  render(byId('tabs', HTMLElement), tabs(path, isAdmin));
  document.body.dataset.view = path;
  showTitle(open.view.title);
  void draw();
}

async function act(action: string, subject: string, form = new FormData()): Promise<void> {
  try {
    await open?.view.actions?.[action]?.(subject, form);
  } catch (error) {
    tell(messageOf(error));
  }
  await draw();
}

/** Asks for a key until the API takes one. */
async function signIn(): Promise<Caller> {
  for (;;) {
    try {
      return await call<Caller>('caller');
    } catch (error) {
      if (isDenied(error)) await askForKey(error);
      else {
        showConsole();
        render(container, failure(`${messageOf(error)} The console keeps trying.`));
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }
}

setUpTheme(byId('theme', HTMLElement));
byId('sign-out', HTMLElement).addEventListener('click', signOut);
onAction(container, act);
onAction(byId('told', HTMLElement), (action) => answerTold(action).then(draw));
container.addEventListener('submit', (event) => {
  event.preventDefault();
  if (!(event.target instanceof HTMLFormElement)) return;
  const form = new FormData(event.target);
  void act(event.target.dataset.submit ?? '', String(form.get('id') ?? ''), form);
});
container.addEventListener('change', ({ target }) => {
  if ((target instanceof HTMLSelectElement || target instanceof HTMLInputElement) && target.dataset.param)
    go(changedHere({ [target.dataset.param]: target.value, cursor: undefined }));
});
document.addEventListener('visibilitychange', () => document.hidden || !open?.view.everyMs || draw());

const caller = await signIn();
const isAdmin = caller.role === 'admin';
render(byId('caller', HTMLElement), caller.name);
showConsole();
addEventListener('hashchange', () => navigate(isAdmin));
navigate(isAdmin);
if (isAdmin) watchHealth();
