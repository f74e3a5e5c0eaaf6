import type { Service } from '../app/index.ts';
import { nth } from '../domain/collections.ts';
import { Outage } from '../domain/errors.ts';
import { ARCHIVE } from '../log/archive/index.ts';
import { fillGap } from '../log/checks/index.ts';
import { parseVoterId } from '../log/state/index.ts';
import type { Gap } from '../log/streams/index.ts';

export async function listGaps({ log }: Service): Promise<Gap[]> {
  return (await Promise.all(log.partitions.all.map((partition) => log.streams.gap(partition)))).filter(
    (gap) => gap !== undefined,
  );
}

/** Accepts that events were lost, and writes their net effect into their place. Returns how many places got an event back. */
export async function acknowledgeGap({ log, projections }: Service, gap: Gap): Promise<number> {
  const { generations } = projections;
  const { partition, from, to } = gap;
  const head = await log.streams.head(partition);
  const { epoch } = head;
  const { pages, credited } = await fillGap(log, gap, head);

  // Whatever read the real events before they were trimmed no longer equals a replay.
  for (const generation of generations.all().filter(({ state }) => state !== 'retired')) {
    const checkpoints = await projections.withTarget(generation, (target) => target.checkpoints());
    if (generation.projection === ARCHIVE.projection || !nth(checkpoints, partition).some(({ seq }) => seq >= from))
      continue;
    await generations.reportFault(
      generation,
      `It has applied events ${from} to ${to} of partition ${partition}, which were lost.`,
      true,
    );
  }
  // A grant of nothing states the balance. It comes first, because a gap that has been filled is not found again.
  const stateBalances = async (): Promise<void> => {
    for (const { board, voter } of credited.map(parseVoterId))
      await log.allowances.grant(board, voter, 0, `gap-${partition}-${from}`);
  };
  const stated = await stateBalances().then(
    () => true,
    (error) => (error instanceof Outage && error.code === 'backlog_full' ? false : Promise.reject(error)),
  );
  let [after, corrected] = [from - 1, 0];
  await projections.withTarget(generations.active(ARCHIVE.projection), async (archive) => {
    for await (const events of pages) {
      if (events.length > 0 && (await archive.commit([{ partition, epoch, after, events }])).size > 0)
        throw new Outage('restoring', 'Redis changed while the gap was being filled. Run the command again.');
      after += events.length;
      corrected += events.filter(({ type }) => type !== 'event.lost').length;
    }
  });
  await log.streams.acknowledge(ARCHIVE.projection, ARCHIVE.generation, { partition, epoch, seq: to });
  if (!stated) await stateBalances();
  return corrected;
}
