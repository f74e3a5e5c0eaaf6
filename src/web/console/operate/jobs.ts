import type { Job, Page } from '../../../client/index.ts';
import type { Verified } from '../../../jobs/kinds/verify.ts';
import { call, pathOf, withQuery } from '../kit/api.ts';
import { ask } from '../kit/dialog.ts';
import { type Child, el } from '../kit/dom.ts';
import { count, duration } from '../kit/format.ts';
import {
  badge,
  button,
  type Column,
  card,
  empty,
  facts,
  heading,
  link,
  listing,
  moment,
  pager,
  row,
  table,
  userText,
} from '../kit/parts.ts';
import { go, href, parameter, type View } from '../kit/view.ts';

const PAGE_JOBS = 25;
const MAX_RESULT_CHARACTERS = 20_000;
const LEVELS = { running: 'warning', done: 'good', failed: 'critical' } as const;
const COLUMNS: Column[] = [['Job'], ['State'], ['Progress', 'grow'], ['Started', 'wide']];
const SUBJECTS: Column[] = [['Subject'], ['Compared', 'number'], ['Differing', 'number'], ['Left out', 'wide']];

/** Starts a job, and goes to its page. */
export async function startJob(method: string, path: string, body?: object): Promise<void> {
  go(href(['jobs', (await call<{ job: string }>(path, method, body)).job]));
}

export function askToVerify(): Promise<void> {
  return ask({
    title: 'Verify the projections?',
    body: [
      el('p', {}, 'A worker replays the whole log and compares each projection with it. Votes go on meanwhile.'),
      el('label', { class: 'check' }, el('input', { type: 'checkbox', name: 'repair' }), 'Also repair what differs'),
    ],
    confirm: 'Start',
    harmless: true,
    run: (form) => startJob('POST', 'verifications', { repair: form.has('repair') }),
  });
}

export function askToRebuild(name: string): Promise<void> {
  return ask({
    title: `Rebuild ${name}?`,
    body: el(
      'p',
      {},
      'A worker replays the whole log into a second copy, which needs room, and then switches to it. Votes and reads go on meanwhile.',
    ),
    confirm: 'Start',
    harmless: true,
    run: () => startJob('POST', pathOf('projections', name, 'rebuild')),
  });
}

export function jobProgress({ state, progress: { phase, done, total }, error, startedAt, finishedAt }: Job): Child {
  if (error) return el('span', { class: 'error' }, error);
  if (state === 'done') return `Took ${duration((Date.parse(finishedAt ?? startedAt) - Date.parse(startedAt)) / 1000)}`;
  const bar = el('progress', total ? { max: total, value: done } : {});
  return el('label', { class: 'replay' }, bar, total ? `${phase}: ${count(done)} of ${count(total)}` : phase);
}

function isVerification(job: Job): job is Job & { result?: Verified } {
  return job.kind === 'verify';
}

function asJson(value: unknown): Element {
  const text = JSON.stringify(value, null, 2);
  return el('pre', {}, text.length > MAX_RESULT_CHARACTERS ? `${text.slice(0, MAX_RESULT_CHARACTERS)}…` : text);
}

function verdict({ agrees, repaired, subjects, examples, unchecked }: Verified): Child {
  const otherwise = repaired ? 'What differed has been repaired.' : 'Something differs, or could not be compared.';
  const rows = subjects.map(({ subject, compared, differing, skipped, unmendable }) =>
    row(SUBJECTS, [subject, count(compared), count(differing), [...skipped, ...unmendable].join('; ')]),
  );
  return [
    el(
      'p',
      { class: agrees || repaired ? 'inset' : 'inset error' },
      agrees ? 'Everything agrees with the log.' : otherwise,
    ),
    table(SUBJECTS, rows),
    unchecked.length > 0 && empty(`The worker lacks the code of: ${unchecked.join(', ')}.`),
    examples.length > 0 && asJson(examples),
  ];
}

export function jobsView(isAdmin: boolean): View {
  return {
    title: 'Jobs',
    everyMs: 2000,
    actions: { verify: askToVerify },
    async content() {
      const { jobs, next } = await call<Page<'jobs', Job>>(
        withQuery('jobs', { limit: PAGE_JOBS, cursor: parameter('cursor') }),
      );
      const rows = jobs.map((job) =>
        row(
          COLUMNS,
          [
            link(href(['jobs', job.id]), job.kind),
            badge(job.state, LEVELS[job.state]),
            jobProgress(job),
            moment(job.startedAt),
          ],
          { 'data-key': job.id },
        ),
      );
      return [
        heading('Jobs', isAdmin && button('Verify…', 'verify')),
        await card('The last 30 days', listing(COLUMNS, rows, 'No job has run.', pager(next))),
      ];
    },
  };
}

export function jobView(id: string): View {
  const view: View = {
    title: 'Job',
    everyMs: 1000,
    async content() {
      const job = await call<Job>(pathOf('jobs', id));
      if (job.state !== 'running') view.everyMs = undefined;
      const state = facts({
        State: badge(job.state, LEVELS[job.state]),
        Started: moment(job.startedAt),
        Id: userText(id),
        Progress: jobProgress(job),
      });
      const result = isVerification(job)
        ? job.result && verdict(job.result)
        : job.result !== undefined && asJson(job.result);
      return [
        heading(job.kind, undefined, link('#jobs', 'Jobs')),
        await card('Job', state),
        result && (await card('Result', result)),
      ];
    },
  };
  return view;
}
