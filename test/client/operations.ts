import type { Board, Owner, Plaudit } from '../../src/client/index.ts';

/** How the client covers one operation of the server. The types are TypeScript, in the terms of types.test.ts. */
export interface Coverage {
  answer: string;
  query?: string;
  body?: string;
  /** Parameters and fields that the server takes and the client leaves out on purpose. */
  unused?: string[];
  /** The same, for what the server takes in either place. */
  unusedInQuery?: string[];
  unusedInBody?: string[];
  /** Makes the request with every option that it has. Absent where the client has no need of the operation. */
  call?(on: {
    plaudit: Plaudit;
    board: Board;
    tally: Board;
    chat: Board;
    owner: Owner;
    as(token: string): Plaudit;
  }): Promise<unknown>;
}

const written = { wait: 'visible' } as const;
const cast = { ...written, at: new Date(1e12), key: 'k' };
const after = '0.1.0';
const VOTE_FIELDS = ['value', 'count', 'at', 'kind'];
/** A patch's schema only names its fields. Their types follow from those of the PUT. */
const fieldsOf = (patch: string) => `{ [Field in keyof ${patch}]?: unknown }`;
const EVERY_RULE = {
  mode: 'reactions',
  reactions: { kinds: ['👍'], perVoter: 2 },
  limit: { votes: 9 },
  selfVotes: false,
  hideCounts: false,
  access: { vote: 'guests' },
} as const;
const period = { from: 0, to: '2040-01-01T00:00:00Z' };
const stepping = { ...period, step: 'month', timeZone: 'UTC', after } as const;

/** Reads the second page too, because only that has a cursor. */
async function twoPages(list: (options: object) => Promise<{ next: string | null }>) {
  const { next } = await list({ limit: 1 });
  return list({ cursor: next ?? undefined, after });
}

/** In an order in which each call finds what it needs. */
export const OPERATIONS: Record<string, Coverage> = {
  putBoard: {
    answer: "Of<Board['configure']>",
    query: "Arg<Board['configure'], 1>",
    body: "Arg<Board['configure'], 0>",
    // Ignored, so that an answer can be sent back.
    unused: ['board', 'position'],
    call: async ({ plaudit, board, tally, chat }) => {
      const times = { opensAt: 0, closesAt: '9000-01-01T00:00:00Z' };
      const allowance = { perDay: 100, timeZone: 'UTC' };
      await board.configure({ mode: 'updown' }, written);
      await tally.configure({ mode: 'tally', allowance, ...times, registeredOnly: false, publicVoters: true });
      await chat.configure(EVERY_RULE);
      await plaudit.board('films').configure({ mode: 'rating', rating: { max: 5 } });
    },
  },
  patchBoard: {
    answer: "Of<Board['patch']>",
    query: "Arg<Board['patch'], 1>",
    body: fieldsOf("Arg<Board['patch'], 0>"),
    call: ({ chat }) => {
      const removed = { rating: null, allowance: null, opensAt: null, closesAt: null };
      return chat.patch({ ...EVERY_RULE, ...removed, registeredOnly: null, publicVoters: null }, written);
    },
  },
  getBoardRules: {
    answer: "Of<Board['votingRules']>",
    query: "Arg<Board['votingRules'], 0>",
    call: ({ board }) => board.votingRules(),
  },
  postGuests: { answer: "Of<Plaudit['createGuest']>", query: "Arg<Plaudit['createGuest'], 0>" },
  getGuestsMe: {
    answer: "Of<Plaudit['currentGuest']>",
    query: "Arg<Plaudit['currentGuest'], 0>",
    call: async ({ plaudit, as }) => as((await plaudit.createGuest()).token).currentGuest(),
  },
  getBoard: { answer: "Of<Board['rules']>", query: "Arg<Board['rules'], 0>", call: ({ board }) => board.rules() },
  getBoards: {
    answer: "Page<'boards', BoardInfo<Feature>>",
    query: "Arg<Plaudit['boards'], 0>",
    call: ({ plaudit }) => twoPages((options) => plaudit.boards(options)),
  },
  putBoardItem: {
    answer: "Of<Board['register']>",
    query: "Arg<Board['register'], 2>",
    body: "Arg<Board['register'], 1>",
    // Ignored, so that an answer can be sent back.
    unused: 'item up down score rank reactions rating vote mine recent removed windowScore'.split(' '),
    call: async ({ board }) => {
      for (const item of ['a', 'b'])
        await board.register(item, { owner: 1n, scope: 's', createdAt: 0, meta: {}, locked: false, boost: 1 }, written);
    },
  },
  patchBoardItem: {
    answer: "Of<Board['patchItem']>",
    query: "Arg<Board['patchItem'], 2>",
    body: fieldsOf("Arg<Board['patchItem'], 1>"),
    call: ({ board }) =>
      board.patchItem('a', { owner: 1n, scope: 's', createdAt: 0, meta: null, locked: null, boost: null }, written),
  },
  putBoardItemVote: {
    answer: "Of<Board['vote']>",
    query: "Omit<Arg<Board['vote'], 3>, 'at' | 'key'>",
    body: "{ value?: Arg<Board['rate'], 2>; kind?: Arg<Board['react'], 2> | number } & Pick<Arg<Board['vote'], 3>, 'at'>",
    unusedInQuery: VOTE_FIELDS,
    call: ({ board, chat }) => board.vote('a', 'ann', 1, cast).then(() => chat.react('a', 'ann', '👍')),
  },
  deleteBoardItemVote: {
    answer: "Of<Board['clear']>",
    // The schema lets `kind` repeat, because boards without reactions ignore it.
    query:
      "Omit<Arg<Board['clear'], 2>, 'at' | 'key' | 'kind'> & { kind?: NonNullable<Arg<Board['clear'], 2>['kind']>[] }",
    body: "Pick<Arg<Board['clear'], 2>, 'at'>",
    unusedInQuery: ['value', 'count', 'at'],
    unusedInBody: ['kind'],
    call: ({ chat }) => chat.clear('a', 'cy', { ...cast, kind: '👍' }),
  },
  postBoardItemVote: {
    answer: "Of<Board['add']>",
    query: "Omit<Arg<Board['add'], 2>, 'at' | 'key' | 'count'>",
    body: "Pick<Arg<Board['add'], 2>, 'at' | 'count'>",
    unusedInQuery: VOTE_FIELDS,
    call: ({ tally }) => tally.add('a', 'ann', { ...cast, count: 2 }),
  },
  postBoardVotes: {
    answer: "Of<Board['batch']>",
    query: "Arg<Board['batch'], 1>",
    // The server also takes a number for a key or a kind.
    body: "{ votes: (Omit<Arg<Board['batch'], 0>[0], 'key' | 'kind'> & { [F in 'key' | 'kind']?: Arg<Board['batch'], 0>[0][F] | number })[] }",
    unusedInQuery: VOTE_FIELDS,
    unused: ['import'],
    call: ({ board }) =>
      board.batch(
        [
          { item: 'a', voter: 'bob' },
          { item: 'b', voter: 'ann' },
        ],
        written,
      ),
  },
  getBoardItem: {
    answer: "Of<Board['item']>",
    query: "Arg<Board['item'], 1>",
    call: ({ board }) => board.item('a', { voter: 'ann', recent: 1, after }),
  },
  getBoardItems: {
    answer: "{ items: Of<Board['items']> }",
    query: "{ id?: Arg<Board['items'], 0> } & Arg<Board['items'], 1>",
    call: ({ board }) => board.items(['a'], { voter: 'ann', recent: 1, after }),
  },
  // `items` splits a long list over several URLs instead.
  postBoardLookup: { answer: "{ items: Of<Board['items']> }", unused: ['after', 'ids', 'voter', 'recent'] },
  getBoardRanking: {
    answer: "Of<Board['ranking']>",
    query: "Arg<Board['ranking'], 0>",
    call: async ({ board, chat }) => {
      await twoPages((options) => board.ranking(options));
      await chat.ranking({ kind: '👍', recent: 1 });
      await board.ranking({ order: 'top', window: 'day', scope: 's', offset: 0, voter: 'ann', after });
      await board.ranking({ ...period, around: 'a' });
    },
  },
  getBoardOwners: {
    answer: "Of<Board['owners']>",
    query: "Arg<Board['owners'], 0>",
    call: async ({ board }) => {
      await board.register('b', { owner: 2n, scope: 's', createdAt: 0 });
      await twoPages((options) => board.owners({ ...period, ...options }));
      await board.register('b', { owner: 1n, scope: 's', createdAt: 0 });
      await board.owners({ window: 'year', scope: 's' });
    },
  },
  getBoardSeries: {
    answer: "Of<Board['series']>",
    query: "Arg<Board['series'], 0>",
    call: ({ board }) => board.series({ ...stepping, scope: ['s', 1] }),
  },
  getBoardItemSeries: {
    answer: "Of<Board['itemSeries']>",
    query: "Arg<Board['itemSeries'], 1>",
    call: ({ board }) => board.itemSeries('a', stepping),
  },
  getBoardItemVotes: {
    answer: "Of<Board['votesOn']>",
    query: "Arg<Board['votesOn'], 1>",
    call: ({ board, chat }) =>
      twoPages((options) => board.votesOn('a', options)).then(() => chat.votesOn('a', { kind: '👍', value: 1 })),
  },
  getBoardVoterVotes: {
    answer: "Of<Board['votesBy']>",
    query: "Arg<Board['votesBy'], 1>",
    call: ({ board, chat }) =>
      twoPages((options) => board.votesBy('ann', options)).then(() => chat.votesBy('ann', { kind: '👍', value: 1 })),
  },
  getBoardItemHistory: {
    answer: "Of<Board['history']>",
    query: "Arg<Board['history'], 1>",
    call: ({ board }) => twoPages((options) => board.history('a', { ...options, order: 'newest' })),
  },
  getBoardLive: {
    answer: "Yielded<ReturnType<Board['live']>>",
    query: "{ id: Arg<Board['live'], 0> } & Omit<Arg<Board['live'], 1>, 'onRetry'>",
    call: async ({ board }) => {
      for await (const _ of board.live(['a'], { voter: 'ann', after })) break;
    },
  },
  getOwner: {
    answer: "Of<Owner['totals']>",
    query: "Arg<Owner['totals'], 0>",
    call: ({ owner }) => owner.totals({ after }),
  },
  getOwnerNotifications: {
    answer: "Of<Owner['notifications']>",
    query: "Arg<Owner['notifications'], 0>",
    call: ({ owner }) => twoPages((options) => owner.notifications(options)),
  },
  postOwnerNotificationsRead: {
    answer: "Of<Owner['markRead']>",
    query: "Omit<Arg<Owner['markRead'], 0>, 'mark'>",
    body: "Pick<Arg<Owner['markRead'], 0>, 'mark'>",
    call: async ({ owner }) => owner.markRead({ mark: (await owner.notifications()).mark, after }),
  },
  postBoardVoterCredits: {
    answer: "Of<Board['grant']>",
    query: "Omit<Arg<Board['grant'], 2>, 'key'>",
    body: "{ amount: Arg<Board['grant'], 1> }",
    call: ({ tally }) => tally.grant('ann', 1, written),
  },
  getBoardVoterAllowance: {
    answer: "Of<Board['allowance']>",
    query: "Arg<Board['allowance'], 1>",
    unused: ['after'],
    call: ({ tally }) => tally.allowance('ann'),
  },
  putBoardVoterBan: {
    answer: "Of<Board['ban']> | Of<Board['previewBan']>",
    query: "Arg<Board['ban'], 1> & Arg<Board['previewBan'], 1> & { dryRun?: string }",
    call: ({ board }) => board.previewBan('ann').then(() => board.ban('ann', written)),
  },
  deleteBoardVoterBan: {
    answer: "Of<Board['unban']>",
    query: "Arg<Board['unban'], 1>",
    call: ({ board }) => board.unban('ann', written),
  },
  getBoardBans: {
    answer: "Of<Board['bans']>",
    query: "Arg<Board['bans'], 0>",
    call: async ({ tally }) => {
      for (const voter of ['eve', 'mal']) await tally.ban(voter);
      return twoPages((options) => tally.bans(options));
    },
  },
  postBoardItemMerge: {
    answer: "Of<Board['mergeItem']>",
    body: "{ into: Arg<Board['mergeItem'], 1> }",
    call: ({ board }) => board.mergeItem('c', 'b'),
  },
  postBoardRecounts: {
    answer: "Of<Board['recount']>",
    body: "Omit<Arg<Board['recount'], 0>, 'signal'>",
    call: ({ board }) => board.recount({ asOf: new Date(1e12), without: ['ann', 7] }),
  },
  deleteBoard: {
    answer: "Of<Board['delete']>",
    query: "{ confirm: Arg<Board['delete'], 0>['confirm'] }",
    call: async ({ plaudit }) => {
      await plaudit.board('old').configure({ mode: 'like' });
      return plaudit.board('old').delete({ confirm: 'old' });
    },
  },
  deleteBoardItem: {
    answer: "Of<Board['remove']>",
    query: "Arg<Board['remove'], 1>",
    call: ({ board }) => board.remove('a', written),
  },
  getCaller: {
    answer: "Of<Plaudit['caller']>",
    query: "Arg<Plaudit['caller'], 0>",
    call: ({ plaudit }) => plaudit.caller(),
  },
  getActions: {
    answer: "Of<Plaudit['actions']>",
    query: "Arg<Plaudit['actions'], 0>",
    call: ({ plaudit }) => twoPages((options) => plaudit.actions(options)),
  },
  getVitals: {
    answer: "Of<Plaudit['vitals']>",
    query: "Arg<Plaudit['vitals'], 0>",
    call: ({ plaudit }) => plaudit.vitals({ since: 0 }),
  },
  getFindings: {
    answer: "Of<Plaudit['findings']>",
    query: "Arg<Plaudit['findings'], 0>",
    call: ({ plaudit }) => plaudit.findings(),
  },
};
