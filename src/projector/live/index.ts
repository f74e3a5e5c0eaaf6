// A worker: its leases, its loop and its upkeep.

export { seeArchived } from './archiving.ts';
export { leaseName } from './leases.ts';
export { runWorker } from './worker.ts';
