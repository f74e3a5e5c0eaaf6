// Holds the log and the write state against each other, and mends them.

export { fillGap, GAP_LIMITS } from './gaps.ts';
export { verifyChains } from './verify-chains.ts';
export { type RecomputedVoters, StateCheck } from './verify-state.ts';
