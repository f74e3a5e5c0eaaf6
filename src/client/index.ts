// `plaudit/client`. It runs in browsers too, so this folder imports nothing from outside itself.

export type { Board } from './board.ts';
export { type ErrorCode, PlauditError } from './errors.ts';
export type { EventOptions, EventPage, Events, FeedEvent } from './events.ts';
export type * from './job-types.ts';
export type { Jobs } from './jobs.ts';
export type * from './oversight-types.ts';
export type { Owner } from './owner.ts';
export type { Pages } from './pages.ts';
export type {
  HistoryOptions,
  ItemSeriesOptions,
  OwnersOptions,
  PeriodOptions,
  Point,
  RankedOwner,
  RankingWindow,
  ScopeOptions,
  Series,
  SeriesOptions,
} from './periods.ts';
export { Plaudit, type PlauditOptions } from './plaudit.ts';
export type { Recount, RecountedItem, RecountOptions } from './recounts.ts';
export type { Token } from './transport.ts';
export type * from './types.ts';
export type { Voter } from './voter.ts';
export type * from './webhooks.ts';
