// Changes the log's past, and what has been projected from it.

export { dropped, eventsAt, eventsOfOwner, eventsOfVoter, replaceEvents, someEventsOfBoard } from './archived-rows.ts';
export { archived, catchUp, steadily } from './catch-up.ts';
export { findMention, globOf, redactJobs, rewriteDeadLetters } from './mentions.ts';
export {
  conditionsFor,
  deleteRows,
  deleteWhere,
  equal,
  leadsWith,
  type ProjectedTable,
  someRows,
  tablesOf,
} from './projected-rows.ts';
export {
  activeGenerations,
  announce,
  builtSince,
  cleanRedis,
  epochsOf,
  haveRebuilt,
  lineage,
  lineageOf,
  withoutReplays,
} from './rewriting.ts';
