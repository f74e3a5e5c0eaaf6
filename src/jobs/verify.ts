import { negativeCounts } from '../../projections/counts/export.ts';
import { counts } from '../../projections/counts/projection.ts';
import { currentVotes } from '../../projections/current-votes/projection.ts';
import { CurrentVotes } from '../../projections/current-votes/queries.ts';
import type { Service } from '../app/index.ts';
import { nth } from '../domain/collections.ts';
import { type Difference, Differences } from '../domain/differences.ts';
import { ARCHIVE } from '../log/archive/index.ts';
import { type RecomputedVoters, StateCheck, verifyChains } from '../log/checks/index.ts';
import type { Replay, ReplayProgress } from '../projector/replay/index.ts';
import { verifyProjection, withReplayLock } from '../projector/replay/index.ts';

/** The state in Redis that votes are decided by: voters, boards, items, bans and credits. */
const WRITE_STATE = 'write-state';
/** The counts that the log's own events add up to, where they are below zero. */
const SIGNS = 'negative-counts';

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

/** Checks the log against itself, and compares every projection and the state that votes are decided by with it. */
export async function verifyAll(
  service: Service,
  { stop, repair = false, only, onProgress, onDifference }: VerifyAllOptions,
): Promise<Map<string, Differences>> {
  const { projections, log } = service;
  const names = (only?.map((name) => projections.definition(name)) ?? projections.definitions).map(({ name }) => name);
  const results = new Map<string, Differences>();
  const differencesOf = (subject: string): Differences => {
    const differences = new Differences((difference) => onDifference?.(subject, difference));
    results.set(subject, differences);
    return differences;
  };
  const chains = names.includes(ARCHIVE.projection) ? differencesOf(ARCHIVE.projection) : undefined;
  const checkState = async (replay: Replay): Promise<void> => {
    const check = new StateCheck(log, differencesOf(WRITE_STATE), repair, replay.throttle.rest);
    await replay.feeder.catchUp();
    await check.voters(recomputedVoters(service, replay));
    for (const partition of log.partitions.all) await check.records(partition);
  };
  const checkSigns = async ({ feeder, generation }: Replay): Promise<void> => {
    await feeder.catchUp();
    const boards = (await log.catalog.allBoards()).map(({ board }) => board);
    for await (const { key, item, count } of negativeCounts(service.stores.redis, generation, boards)) {
      const signs = results.get(SIGNS) ?? differencesOf(SIGNS);
      signs.check(() => `${key} ${JSON.stringify(item)}`, count, 'at least 0');
      if (repair)
        signs.unmendable.add('only corrections to the log mend these. Run: plaudit verify --repair, without --only');
    }
  };
  const verify = async (name: string, withCopy?: (replay: Replay) => Promise<void>): Promise<void> => {
    // One that no process has run yet has nothing to compare.
    if (!names.includes(name) || !projections.generations.find(name, 'active')) return;
    await verifyProjection(projections, name, differencesOf(name), { stop, repair, onProgress, withCopy });
  };

  // Corrections are made on a sound write state, and the other projections are then compared with the corrected log.
  await verify(currentVotes.name, checkState);
  // Under the lock that an erasure takes, or a chain would seem to break where it is being renamed.
  if (chains)
    await withReplayLock(projections, ARCHIVE.projection, stop, (held) => verifyChains(log, chains, repair, held));
  await verify(counts.name, checkSigns);
  for (const name of names)
    if (![ARCHIVE.projection, currentVotes.name, counts.name].includes(name)) await verify(name);
  return results;
}
