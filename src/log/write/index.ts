// What callers ask of the log: votes, boards and items, credits and bans.

export { Allowances } from './allowances.ts';
export { Ballots } from './ballots.ts';
export { BanLists } from './ban-lists.ts';
export { Bans } from './bans.ts';
export { Catalog, type Registration } from './catalog.ts';
export { itemRefusal } from './item-conditions.ts';
export { Limits } from './limits.ts';
export { type Forgetting, Purge } from './purge.ts';
export { CACHE_MS } from './records.ts';
export { type Taking, type TakingOptions, takingsOf } from './takings.ts';
