// The log in SQL, with its epochs.

export { type Action, readActions } from './actions.ts';
export { ARCHIVE, Archive, checkpointTable } from './archive.ts';
export { EVENT_TABLE, type EventRow, fromRow, toRow } from './event-rows.ts';
export { insertEvents, markRewritten, ownersTable, rewrittenThrough } from './rewrites.ts';
