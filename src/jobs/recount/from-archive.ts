import { chunks, nth } from '../../domain/collections.ts';
import type { Head } from '../../domain/positions.ts';
import { Throttle } from '../../log/throttle.ts';
import { TOLERANCE_MS } from '../../stores/clock.ts';
import { allFinished, pause } from '../../stores/timing.ts';
import type { Job } from '../engine/index.ts';
import { archived } from '../rewrite/index.ts';
import { type Question, type Recount, recount } from './recount.ts';
import type { Entry } from './sheet.ts';

const PARTITIONS_AT_ONCE = 4;
/** A write is timed before it is appended, and by a clock that may be behind. This long after a moment, none is still to come. */
const SETTLE_MS = TOLERANCE_MS + 1000;

type Reader = Pick<Job, 'service' | 'stop' | 'report'>;

/** A board's events up to a moment. The first reading fixes the moment and the heads for any later one. */
class ArchivedBoard {
  private heads: Head[] | undefined;
  private moment: number;
  private latest = 0;

  constructor(
    private readonly job: Reader,
    private readonly question: Question,
  ) {
    this.moment = question.asOf ?? Number.POSITIVE_INFINITY;
  }

  async read(take: (entry: Entry) => void): Promise<void> {
    if (this.heads) return this.scan('counting further items', [], this.heads, take);
    const { job } = this;
    const [began, beganAt] = [performance.now(), job.service.stores.clock()];
    const early = await this.archivedHeads();
    await this.scan('counting', [], early, take);
    this.moment = this.question.asOf ?? this.latest;
    this.heads = early;
    // A partition's times do not run backwards, so one that has gone past the moment has nothing to add.
    if (beganAt >= this.moment + SETTLE_MS || early.every(({ recordedAt }) => recordedAt > this.moment)) return;

    job.report('waiting for writes that are under way');
    const settledAt = began + SETTLE_MS + Math.min(this.moment - beganAt, TOLERANCE_MS);
    await pause(Math.max(0, settledAt - performance.now()), job.stop);
    job.stop.throwIfAborted();
    this.heads = await this.archivedHeads();
    await this.scan('counting the latest events', early, this.heads, take);
  }

  private async archivedHeads(): Promise<Head[]> {
    const heads = await this.job.service.log.streams.heads();
    await archived(this.job, heads);
    return heads;
  }

  private async scan(phase: string, after: Head[], through: Head[], take: (entry: Entry) => void): Promise<void> {
    const { job } = this;
    const { board } = this.question;
    const startOf = (partition: number): number => (after.length > 0 ? nth(after, partition).seq : 0);
    const total = through.reduce((sum, { partition, seq }) => sum + seq - startOf(partition), 0);
    const throttle = new Throttle(job.service.log.streams, job.stop);
    let done = 0;
    const scanOne = async ({ partition, seq }: Head): Promise<void> => {
      for await (const events of job.service.log.archive.scan(partition, startOf(partition), seq)) {
        await throttle.rest();
        for (const event of events) {
          if (!('board' in event) || event.board !== board || event.recordedAt > this.moment) continue;
          this.latest = Math.max(this.latest, event.recordedAt);
          take(event);
        }
        done += events.length;
        job.report(phase, done, total);
      }
    };
    for (const some of chunks(through, PARTITIONS_AT_ONCE)) await allFinished(some.map(scanOne));
  }
}

export function recountArchive(job: Reader, question: Question, maxCells?: number): Promise<Recount> {
  const board = new ArchivedBoard(job, question);
  return recount(question, (take) => board.read(take), maxCells);
}
