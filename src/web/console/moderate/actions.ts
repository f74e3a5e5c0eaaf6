import type { Action, Page } from '../../../client/index.ts';
import { read } from '../kit/api.ts';
import { el } from '../kit/dom.ts';
import { type Column, card, heading, link, listing, moment, pager, row, userText } from '../kit/parts.ts';
import { href, parameter, type View } from '../kit/view.ts';
import { boardLink, itemLink, voterLink } from './shared.ts';

const PAGE_ACTIONS = 50;
const COLUMNS: Column[] = [['When'], ['Key'], ['Did', 'grow']];
const VERBS = { ban: 'Banned', unban: 'Lifted the ban of', lock: 'Locked', unlock: 'Unlocked', remove: 'Removed' };

function actionRow({ at, by, action, board, item, voter = '' }: Action): Element {
  const what =
    board === '*'
      ? [link(href(['people', voter]), userText(voter)), ' on every board']
      : [item === undefined ? voterLink(board, voter) : itemLink(board, item), ' on ', boardLink(board)];
  return row(COLUMNS, [moment(at), el('b', {}, by), [`${VERBS[action]} `, what]]);
}

export function actionsView(): View {
  return {
    title: 'Actions',
    everyMs: 10_000,
    async content() {
      const { actions, next } = await read<Page<'actions', Action>>('actions', {
        limit: PAGE_ACTIONS,
        cursor: parameter('cursor'),
      });
      const listed = listing(
        COLUMNS,
        actions.map(actionRow),
        'Nobody has banned, locked or removed anything.',
        pager(next),
      );
      return [heading('Actions'), await card('Bans, locks and removals', listed, 'From the log, newest first')];
    },
  };
}
