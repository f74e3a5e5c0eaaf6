// Long work that runs beside the traffic.

export { distribute } from './distribute.ts';
export { followJob, type JobKind, type JobRecord, JobRecords, runAttached, startJob } from './engine/index.ts';
export { EXPORTS, exportBoard } from './export.ts';
export { acknowledgeGap, listGaps } from './gaps.ts';
export { type ImportOptions, VoteImport } from './import.ts';
export { undoImports } from './import-undo.ts';
export { banEverywhereJob } from './kinds/ban-everywhere.ts';
export { compactJob } from './kinds/compact.ts';
export { deleteBoardJob } from './kinds/delete-board.ts';
export { eraseJob } from './kinds/erase.ts';
export type { Comparison } from './kinds/findings.ts';
export { JOB_KINDS } from './kinds/index.ts';
export { mergeItemsJob } from './kinds/merge-items.ts';
export { mergeVotersJob } from './kinds/merge-voters.ts';
export { MAX_SHARDS, rebuildJob, runRebuild } from './kinds/rebuild.ts';
export { recountJob, recountParams } from './kinds/recount.ts';
export { runVerify, verifyJob } from './kinds/verify.ts';
export { leftOut, MAX_LEFT_OUT, type Recount, recountFile, recountResult } from './recount/index.ts';
export { restore } from './restore.ts';
export { verifyAll } from './verify.ts';
export { exportVoter, summarizeVoter } from './voter-data.ts';
export { work } from './work.ts';
