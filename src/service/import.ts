import { type BoardRules, malformed } from '../domain/boards.ts';
import { groupBy, nth } from '../domain/collections.ts';
import { OperatorError, Outage, Refusal } from '../domain/errors.ts';
import type { Position } from '../domain/positions.ts';
import { MINUTE_MS } from '../domain/time.ts';
import type { Log } from '../log/log.ts';
import { allFinished, backoffMs, pause } from '../stores/timing.ts';
import type { Row } from '../transfer/rows.ts';
import { type ImportRow, importBatches, type VoteRow } from './import-batches.ts';

const MAX_OUTAGE_MS = 10 * MINUTE_MS;
const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 2000;

export interface Rejection {
  line: number;
  problem: string;
}

export interface ImportOptions {
  board: string;
  rules: BoardRules;
  /** Sets apart files that begin with the same rows. */
  source: string;
  dryRun: boolean;
  stop: AbortSignal;
  /** After each batch, with its rejected rows in file order. */
  onBatch(rejections: Rejection[]): void;
  onWait(outage: Outage): void;
}

/** One run of an import. Its figures stay readable when the run fails. */
export class VoteImport {
  readonly totals = { rows: 0, changed: 0, rejected: 0 };
  /** The last write in each partition and epoch, which shows afterwards whether a failover lost any. */
  readonly positions = new Map<string, Position>();
  /** Whether keyed rows follow an unreadable one, so that correcting it in place would import them again. */
  keysFollowUnreadableRow = false;
  private sawUnreadableRow = false;

  constructor(
    private readonly log: Log,
    private readonly options: ImportOptions,
  ) {}

  /** Reads the next batch while one is being appended, but never appends two at once: a voter's order is kept. */
  async run(chunks: AsyncIterable<Row[]>): Promise<void> {
    const { rules, source, stop } = this.options;
    const batches = importBatches(chunks, rules.mode, source);
    try {
      for (let next = await batches.next(); !next.done; ) {
        stop.throwIfAborted();
        const taking = this.take(next.value);
        const reading = batches.next();
        // A fault further down the file waits for this batch to be counted.
        reading.catch(() => undefined);
        await taking;
        next = await reading;
      }
    } finally {
      // Not awaited: it queues behind a read, which may be of an idle pipe.
      batches.return(undefined).catch(() => undefined);
    }
  }

  private async take(rows: ImportRow[]): Promise<void> {
    const rejections: Rejection[] = [];
    const votes: VoteRow[] = [];
    for (const row of rows) {
      if ('problem' in row) {
        rejections.push(row);
        this.sawUnreadableRow = true;
      } else if (!row.overruled) {
        votes.push(row);
        this.keysFollowUnreadableRow ||= this.sawUnreadableRow && row.vote.key !== undefined;
      }
    }
    // By partition, so that one whose backlog is full is retried alone.
    const refused = this.options.dryRun
      ? [await this.check(votes)]
      : await allFinished(
          Array.from(groupBy(votes, ({ vote }) => this.log.partitions.of(vote.voter)).values(), (group) =>
            this.append(group),
          ),
        );
    rejections.push(...refused.flat());
    this.totals.rows += rows.length;
    this.totals.rejected += rejections.length;
    this.options.onBatch(rejections.sort((a, b) => a.line - b.line));
  }

  private async check(rows: VoteRow[]): Promise<Rejection[]> {
    const { board, rules } = this.options;
    const items = new Set(rows.map(({ vote }) => vote.item));
    const refusedItems = await this.patiently(() => this.log.catalog.refusedItems(board, rules, items));
    const now = this.log.stores.clock();
    return rows.flatMap(({ line, vote }) => {
      const refusal = malformed(rules.mode, vote, now) ?? refusedItems.get(vote.item);
      return refusal ? { line, problem: refusal.message } : [];
    });
  }

  private async append(rows: VoteRow[]): Promise<Rejection[]> {
    const votes = rows.map(({ vote }) => vote);
    const { results, positions } = await this.patiently(() => this.log.ballots.cast(this.options.board, votes, true));
    for (const position of positions) this.positions.set(`${position.partition}.${position.epoch}`, position);
    const rejections: Rejection[] = [];
    for (const [index, result] of results.entries()) {
      if (result instanceof Refusal) rejections.push({ line: nth(rows, index).line, problem: result.message });
      else if (result.changed && !result.replayed) this.totals.changed++;
    }
    return rejections;
  }

  /** Retrying a write that may have happened is safe, because every row has a key or a time. */
  private async patiently<T>(work: () => Promise<T>): Promise<T> {
    const { stop, onWait } = this.options;
    const deadline = performance.now() + MAX_OUTAGE_MS;
    for (let attempt = 0; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        if (performance.now() > deadline) {
          const gaveUp = `Gave up after ${MAX_OUTAGE_MS / MINUTE_MS} minutes. ${error.message} Then run the import again.`;
          throw new OperatorError(gaveUp, { cause: error });
        }
        onWait(error);
      }
      await pause(backoffMs(attempt, FIRST_RETRY_MS, MAX_RETRY_MS), stop);
      stop.throwIfAborted();
    }
  }
}
