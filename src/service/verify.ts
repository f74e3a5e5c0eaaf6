import { currentVotes } from '../../projections/current-votes/projection.ts';
import { CurrentVotes } from '../../projections/current-votes/queries.ts';
import { nth } from '../domain/collections.ts';
import { type Difference, Differences } from '../domain/differences.ts';
import { ARCHIVE } from '../log/archive.ts';
import { type RecomputedVoters, StateCheck } from '../log/verify-state.ts';
import type { Replay, ReplayProgress } from '../projector/replay.ts';
import { verifyProjection } from '../projector/verify.ts';
import type { Service } from './service.ts';

/** The state in Redis that votes are decided by: voters, boards, items, bans and credits. */
const WRITE_STATE = 'write-state';

export interface VerifyAllOptions {
  stop: AbortSignal;
  repair?: boolean;
  only?: readonly string[];
  onProgress?(progress: ReplayProgress): void;
  onDifference?(subject: string, difference: Difference): void;
}

function recomputedVoters({ stores }: Service, { feeder, generation }: Replay): RecomputedVoters {
  const copy = new CurrentVotes(stores.sql, generation);
  return {
    advance: async (partition, seq) => {
      await feeder.advanceTo(feeder.seqs.with(partition, Math.max(seq, nth(feeder.seqs, partition))));
    },
    entries: (board, voters) => copy.entriesOfMany(board, voters),
    voterIds: () => copy.voterIds(),
  };
}

/** Compares every projection, and the state that votes are decided by, with the log. */
export async function verifyAll(
  service: Service,
  { stop, repair = false, only, onProgress, onDifference }: VerifyAllOptions,
): Promise<Map<string, Differences>> {
  const { projections, log } = service;
  const results = new Map<string, Differences>();
  const differencesOf = (subject: string): Differences => {
    const differences = new Differences((difference) => onDifference?.(subject, difference));
    results.set(subject, differences);
    return differences;
  };
  const checkState = async (replay: Replay): Promise<void> => {
    const check = new StateCheck(log, differencesOf(WRITE_STATE), repair);
    await replay.feeder.catchUp();
    await check.voters(recomputedVoters(service, replay));
    for (const partition of log.partitions.all) await check.records(partition);
  };

  const definitions = only?.map((name) => projections.definition(name)) ?? projections.definitions;
  for (const { name } of definitions.filter((definition) => definition.name !== ARCHIVE.projection)) {
    const withCopy = name === currentVotes.name ? checkState : undefined;
    await verifyProjection(projections, name, differencesOf(name), { stop, repair, onProgress, withCopy });
  }
  return results;
}
