import { range } from '../../domain/collections.ts';
import type { Differences } from '../../domain/differences.ts';
import { isCounted } from '../../domain/events.ts';
import { spread } from '../../domain/ids.ts';
import { type AppendCommand, jsonFields } from '../append/index.ts';
import type { Log } from '../log.ts';
import { Throttle } from '../throttle.ts';
import { type Break, Chains } from './chain.ts';

/** About 80 MB. A longer partition is read once for each such share of its voters. */
const MAX_PASS_EVENTS = 500_000;
const MEND_PAGE_BREAKS = 200;
const MAX_MEND_ATTEMPTS = 20;

/** Checks the log against itself: each vote's `previous` against the voter's event before. Appends corrections if asked. */
export async function verifyChains(
  log: Log,
  differences: Differences,
  repair: boolean,
  stop: AbortSignal,
): Promise<void> {
  const throttle = new Throttle(log.streams, stop);
  for (const partition of log.partitions.all) {
    const passes = Math.ceil((await log.streams.head(partition)).seq / MAX_PASS_EVENTS);
    for (const pass of range(passes)) {
      const chains = new Chains();
      const followed = { epoch: 0, seq: 0 };
      // The partition took its voters by the same hash, so the shares need another.
      const isInPass = (voter: string): boolean => passes === 1 || spread(`pass ${voter}`, passes) === pass;
      const catchUp = async (): Promise<boolean> => {
        const head = await log.streams.head(partition);
        if (followed.epoch > 0 && followed.epoch !== head.epoch && (await log.archive.isLost(partition, followed)))
          return false;
        followed.epoch = head.epoch;
        for await (const events of log.streams.scan(partition, followed.seq, head.seq)) {
          await throttle.rest(events.length);
          for (const event of events) if (isCounted(event) && isInPass(event.voter)) chains.follow(event);
          followed.seq += events.length;
        }
        return followed.seq >= head.seq && (await log.streams.head(partition)).epoch === head.epoch;
      };
      if (!(await catchUp())) {
        differences.unmendable.add(
          `partition ${partition} has a gap, or Redis failed over meanwhile. See: plaudit gaps list`,
        );
        break;
      }
      const broken = chains.broken();
      differences.compared += chains.size - broken.length;
      for (const one of broken) report(differences, one);
      if (!repair) continue;

      // A page is refused if its voters have moved on, and is then worked out again.
      for (let left = broken, attempts = 0; left.length > 0; ) {
        const commands = left
          .slice(0, MEND_PAGE_BREAKS)
          .map((one) => commandFor(chains, one, followed.epoch, followed.seq));
        await log.appender.append(partition, commands);
        const [caughtUp, before] = [await catchUp(), left.length];
        left = chains.broken();
        attempts = left.length < before ? 0 : attempts + 1;
        if (caughtUp && attempts < MAX_MEND_ATTEMPTS) continue;
        differences.unmendable.add(`the chains of partition ${partition} kept changing. Run: plaudit verify --repair`);
        break;
      }
    }
  }
}

function report(differences: Differences, { board, voter, item, counted, standing }: Break): void {
  const place = `what voter ${JSON.stringify(voter)} adds to ${JSON.stringify(item)} on ${board}`;
  const found = counted === standing ? `${counted}, from other votes or times than theirs` : String(counted);
  differences.check(() => place, found, String(standing));
}

function commandFor(chains: Chains, broken: Break, epoch: number, through: number): AppendCommand {
  const { events, expected, entries } = chains.mending(broken);
  const encoded = events.map(({ type, ...fields }): [string, string] => [type, jsonFields(fields)]);
  return {
    op: 'correct',
    board: broken.board,
    voter: broken.voter,
    epoch,
    through,
    events: encoded,
    expected,
    entries,
  };
}
