import type { ReadOptions } from './options.ts';
import { AmbiguousCell, BadCell, shown } from './rows.ts';

const MAX_COUNT_VOTES = 1_000_000;

const SPELLINGS = [
  [1, '1 + up upvote upvoted voteup thumbsup like liked agree positive true t yes y 👍 ❤'],
  [-1, '-1 down downvote downvoted votedown thumbsdown dislike disliked disagree negative 👎'],
  [0, '0 none clear cleared unlike unliked unvote pass neutral'],
  [false, 'false f no n'],
] as const;

const MEANINGS = new Map<string, 1 | -1 | 0 | false>(
  SPELLINGS.flatMap(([meaning, words]) => words.split(' ').map((word) => [word, meaning] as const)),
);

/** Undoes full-width digits, typographic minus signs and accountants' negatives. */
function plain(cell: string): string {
  return cell
    .normalize('NFKC')
    .trim()
    .toLowerCase()
    .replace(/[−–]/g, '-')
    .replace(/^'(?=[+-])/, '')
    .replace(/^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$/, '-$1$2');
}

function numberOf(text: string): number {
  return /^[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?$/.test(text) ? Number(text.replace(',', '.')) : Number.NaN;
}

/** `false` stands for a "no", which is a down vote in some tables and a withdrawn like in others. */
export function meaningOf(cell: string): 1 | -1 | 0 | false | undefined {
  const usual = MEANINGS.get(cell);
  if (usual !== undefined) return usual;
  const text = plain(cell);
  const number = numberOf(text);
  return MEANINGS.get(Number.isNaN(number) ? text.replace(/[\s_-]|\uFE0F/g, '') : String(number));
}

/** In a yes-or-no column such as `is_upvote`, 0 is how a database writes false. */
export function readValue(cell: string, yesOrNo: boolean, options: ReadOptions): 1 | -1 | 0 | BadCell {
  const meaning = meaningOf(cell);
  if (meaning === undefined) {
    const usual = options.mode === 'like' ? '1, 0, like or true' : '1, -1, 0, up, down or like';
    return new BadCell(`${shown(cell)} is not a vote: write ${usual}, or choose another column with --value`);
  }
  if (options.mode === 'like') {
    if (meaning === -1) return new BadCell(`${shown(cell)} is a down vote, which needs an updown board`);
    return meaning || 0;
  }
  if (meaning !== false && !(meaning === 0 && yesOrNo)) return meaning;
  if (options.falseMeans) return options.falseMeans === 'down' ? -1 : 0;
  return new AmbiguousCell(
    `${shown(cell)} could be a down vote or no vote: pass --false-means down or --false-means clear`,
  );
}

export function readCount(cell: string): number | BadCell {
  const text = /^\d+$/.test(cell) ? cell : plain(cell).replace(/(?<=\d) (?=\d{3}\b)/g, '');
  if (/^\d{1,3}[.,]\d{3}$/.test(text)) {
    return new BadCell(`${shown(cell)} could hold a decimal point or a thousands separator: write digits only`);
  }
  const count = meaningOf(text) === 1 ? 1 : numberOf(text);
  if (Number.isInteger(count) && count >= 1 && count <= MAX_COUNT_VOTES) return count;
  return new BadCell(
    `${shown(cell)} is not a count: write a whole number from 1 to ${MAX_COUNT_VOTES}, or choose another column with --value`,
  );
}
