import { nth } from '../../src/domain/collections.ts';
import { Outage } from '../../src/domain/errors.ts';
import type { Archive } from '../../src/log/archive/index.ts';
import type { VoterSource } from '../../src/log/voters/index.ts';
import { sqlCheckpoints } from '../../src/projector/commit/index.ts';
import type { Generations } from '../../src/projector/generations/index.ts';
import type { Stores } from '../../src/stores/stores.ts';
import { everyVoter } from './every-voter.ts';
import { currentVotes } from './projection.ts';
import { CurrentVotes } from './queries.ts';

/** Reloads voters from the active generation. Always from the primary: a replica's lag would let a voter vote twice. */
export function voterSource({ sql, prefix }: Stores, archive: Archive, generations: Generations): VoterSource {
  return async (partition) => {
    const generation = generations.active(currentVotes.name);
    const checkpoint = async (): Promise<number> => {
      const checkpoints = await sqlCheckpoints(sql, prefix, generation);
      if (
        generation.stale ||
        checkpoints.length === 0 ||
        (await archive.isLost(partition, nth(checkpoints, partition)))
      ) {
        throw new Outage(
          'restoring',
          'Idle voters cannot be reloaded until the current-votes projection has been rebuilt.',
        );
      }
      return nth(checkpoints, partition).seq;
    };
    const seq = await checkpoint();
    await sql.settle('projections');
    async function* entries(
      board: string,
      voter: string,
      items?: readonly string[],
    ): ReturnType<CurrentVotes['entries']> {
      for await (const page of new CurrentVotes(sql, generation).entries(board, voter, items)) {
        // Asked again, because a commit of lost events may have come between the first answer and this page.
        if ((await checkpoint()) < seq) throw new Outage('restoring', 'The database went back during the reload.');
        yield page;
      }
    }
    return { seq, entries, voters: () => everyVoter(sql, generation) };
  };
}
