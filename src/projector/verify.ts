import type { Differences } from '../domain/differences.ts';
import { dropRetired } from './drop.ts';
import type { Projections } from './projections.ts';
import { Replay, type ReplayProgress, withReplayLock } from './replay.ts';

export interface VerifyOptions {
  stop: AbortSignal;
  repair: boolean;
  onProgress?(progress: ReplayProgress): void;
  /** Runs while the recomputed generation exists, so that more can be checked against it. */
  withCopy?(replay: Replay): Promise<void>;
}

/** Recomputes a projection from the log into a scratch generation and compares. A repair switches to that generation. */
export function verifyProjection(
  projections: Projections,
  name: string,
  differences: Differences,
  options: VerifyOptions,
): Promise<void> {
  const { generations } = projections;
  return withReplayLock(projections, name, options.stop, async (stop) => {
    const live = generations.active(name);
    const scratch = await generations.create(projections.definition(name), 'scratch', live.shards.length || 1, false);
    const replay = new Replay(projections, scratch, stop, options.onProgress);
    try {
      await replay.compareWithLive(differences);
      await options.withCopy?.(replay);
      if (options.repair && (differences.count > 0 || differences.skipped.size > 0)) await replay.switchOver();
    } finally {
      replay.close();
      await generations.retire(scratch);
      // Retired by a switch that was then interrupted, the old generation may still have readers.
      if (generations.active(name).number === live.number) await dropRetired(projections, name);
    }
  });
}
