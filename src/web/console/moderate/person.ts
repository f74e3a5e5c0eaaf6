import type { VoterSummary } from '../../../client/index.ts';
import { pathOf, read } from '../kit/api.ts';
import { ask } from '../kit/dialog.ts';
import { el } from '../kit/dom.ts';
import { count } from '../kit/format.ts';
import { badge, button, type Column, card, heading, link, listing, row, userText } from '../kit/parts.ts';
import { href, type View } from '../kit/view.ts';
import { startJob } from '../operate/jobs.ts';

const COLUMNS: Column[] = [['Board'], ['Standing votes', 'number'], ['Credits', 'number'], ['Ban']];

export function readPerson(voter: string): Promise<VoterSummary> {
  return read(pathOf('voters', voter));
}

function askToErase(voter: string): Promise<void> {
  const option = (value: string, text: string): Element =>
    el('label', { class: 'check' }, el('input', { type: 'radio', name: 'votes', value, required: true }), text);
  return ask({
    title: ['Erase ', userText(voter), '?'],
    body: [
      el('p', {}, 'The id is removed from every store, as voter and as owner, on all boards. This cannot be undone.'),
      el(
        'fieldset',
        {},
        el('legend', {}, 'Their votes'),
        option('remove', 'Take them out of the counts'),
        option('keep', 'Keep the counts, under random ids'),
      ),
      el(
        'label',
        { class: 'field' },
        'Type the id to confirm',
        el('input', { name: 'id', required: true, autocomplete: 'off', autocapitalize: 'off' }),
      ),
    ],
    confirm: 'Erase for good',
    async run(form) {
      if (form.get('id') !== voter) throw new Error('That is not the id. Nothing was erased.');
      await startJob('POST', pathOf('voters', voter, 'erase'), { votes: form.get('votes') });
    },
  });
}

export function personView(isAdmin: boolean, voter: string): View {
  const banPath = pathOf('voters', voter, 'ban');
  return {
    title: voter,
    actions: {
      erase: () => askToErase(voter),
      ban: () =>
        ask({
          title: ['Ban ', userText(voter), ' everywhere?'],
          body: el(
            'p',
            {},
            'Their votes leave the counts of every board, and new ones are refused, on later boards too. Lifting the ban brings the votes back.',
          ),
          confirm: 'Ban everywhere',
          run: () => startJob('PUT', banPath),
        }),
      lift: () =>
        ask({
          title: 'Lift the ban from every board?',
          body: el('p', {}, 'Their votes count again. Bans from single boards stay.'),
          confirm: 'Lift the ban',
          harmless: true,
          run: () => startJob('DELETE', banPath),
        }),
    },
    async content() {
      const person = await readPerson(voter);
      const rows = Object.entries(person.boards).map(([board, { votes, credits, banned }]) =>
        row(COLUMNS, [
          link(href(['boards', board, 'voters', voter]), board),
          count(votes),
          count(credits),
          banned && badge('banned', 'critical'),
        ]),
      );
      const ban = person.banned ? button('Lift the ban…', 'lift') : button('Ban everywhere…', 'ban', '', 'danger');
      return [
        heading(userText(voter), [ban, isAdmin && button('Erase…', 'erase', '', 'danger')], 'Voter on all boards'),
        await card(
          'Boards',
          listing(COLUMNS, rows, 'No votes, credits or bans under this id.'),
          person.banned && badge('banned everywhere', 'critical'),
        ),
      ];
    },
  };
}
