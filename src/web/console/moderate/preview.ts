import type { Job, Page, RankedItem, Recount, RecountedItem } from '../../../client/index.ts';
import { call, pathOf, read } from '../kit/api.ts';
import { type Child, el } from '../kit/dom.ts';
import { count, plural, signed } from '../kit/format.ts';
import { badge, button, type Column, card, empty, failure, heading, listing, row } from '../kit/parts.ts';
import { go, here, href, type View } from '../kit/view.ts';
import { jobProgress } from '../operate/jobs.ts';
import { askToBan, voterNames } from './banning.ts';
import { Selection } from './selection.ts';
import { boardLink, namedItem, PAGE_ROWS } from './shared.ts';

const COLUMNS: Column[] = [
  ['Item', 'grow'],
  ['Rank', 'number'],
  ['Score', 'number'],
  ['Change', 'number'],
];
const COMPARED_ITEMS = 100;
const FOLLOW_EVERY_MS = 500;

/** The leaders of both rankings, so that an item which falls out of sight is still listed. */
async function comparison(board: string, recounted: RecountedItem[]): Promise<Child> {
  const { items } = await read<Page<'items', RankedItem>>(pathOf('boards', board, 'ranking'), {
    limit: COMPARED_ITEMS,
  });
  const ids = new Set([...items.slice(0, PAGE_ROWS), ...recounted.slice(0, PAGE_ROWS)].map(({ item }) => item));
  const rows = Array.from(ids, (item) => {
    const now = items.find((each) => each.item === item);
    const then = recounted.find((each) => each.item === item);
    const rank = now ? 1 + items.filter(({ score }) => score > now.score).length : null;
    const arrow = (from: number | null, to: number | null): Child =>
      from === to ? count(to) : [el('span', { class: 'muted' }, `${count(from)} → `), el('b', {}, count(to))];
    const change = now && then && then.score !== now.score && badge(signed(then.score - now.score), 'critical');
    return row(COLUMNS, [
      namedItem(board, now ?? { item }),
      arrow(rank, then?.rank ?? null),
      arrow(now?.score ?? null, then?.score ?? null),
      change,
    ]);
  });
  return listing(COLUMNS, rows, 'Nothing is ranked here.');
}

export function previewView(board: string): View {
  const voters = (): string[] => here().query.getAll('without');
  let recount: { of: string; started: Promise<{ job: string }> } | undefined;

  async function result(): Promise<Child> {
    const without = voters();
    view.everyMs = undefined;
    if (without.length === 0) return empty("Select voters on an item's page first.");
    const of = JSON.stringify(without);
    if (recount?.of !== of) recount = { of, started: call(pathOf('boards', board, 'recounts'), 'POST', { without }) };
    const job = await call<Job & { result?: Recount }>(pathOf('jobs', (await recount.started).job));
    if (job.result) return comparison(board, job.result.items);
    if (job.error) return failure(job.error);
    view.everyMs = FOLLOW_EVERY_MS;
    return el('p', { class: 'inset' }, jobProgress(job));
  }

  const view: View = {
    title: `Preview of ${board}`,
    actions: {
      again: () => {
        recount = undefined;
      },
      ban: () =>
        askToBan(board, voters(), () => {
          new Selection(board).voters.clear();
          go(href(['boards', board]));
        }),
    },
    content: async () => [
      heading(
        `Without ${plural(voters().length, 'voter')}`,
        voters().length > 0 && [button('Count again', 'again'), button('Ban them…', 'ban', '', 'danger')],
        ['Preview of ', boardLink(board)],
      ),
      voterNames(voters()),
      await card('Ranking now → without them', result(), 'Counted again from the log. Nothing has changed.'),
    ],
  };
  return view;
}
