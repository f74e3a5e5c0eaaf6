import type { Head } from '../../domain/positions.ts';
import type { Command } from '../../stores/redis/connection.ts';
import { Script } from '../../stores/redis/script.ts';
import { type Appender, jsonFields } from '../append/index.ts';
import type { Gate } from '../gate/index.ts';

const PURGE = new Script<['ok', sum: number] | ['closed']>(new URL('./purge.lua', import.meta.url));

export type Forgetting =
  { type: 'voter.erased'; voter: string; job: string } | { type: 'board.deleted'; board: string };

/** The write side's part in changing the log's past. */
export class Purge {
  constructor(
    private readonly gate: Gate,
    private readonly appender: Appender,
  ) {}

  /** Runs commands that answer with a number, on keys relative to the partition. Returns the sum. */
  async run(partition: number, commands: readonly Command[], evicted: readonly string[] = []): Promise<number> {
    const args = [JSON.stringify(commands.map((command) => command.map(String))), JSON.stringify(evicted)];
    return (await this.gate.run<['ok', number]>(partition, PURGE, args))[1];
  }

  /** Leaves voters to SQL, whatever Redis holds of them. */
  async evict(partition: number, ids: readonly string[]): Promise<void> {
    await this.run(
      partition,
      [...ids.map((id): Command => ['UNLINK', `voter:${id}`]), ['ZREM', 'resident', ...ids]],
      ids,
    );
  }

  /** An archived event and all before it leave the stream. With "~", a call does a bounded share of that. */
  async trim({ partition, seq }: Head): Promise<void> {
    while (await this.run(partition, [['XTRIM', 'events', 'MINID', '~', seq + 1]]));
    await this.run(partition, [['XTRIM', 'events', 'MINID', seq + 1]]);
  }

  /** Tells the projections what to forget. */
  announce(partition: number, { type, ...fields }: Forgetting): Promise<Head> {
    return this.note(partition, type, jsonFields(fields));
  }

  /** Appends an event that says nothing. A Redis that has it has also seen all that was done to the partition before. */
  mark(partition: number): Promise<Head> {
    return this.note(partition, 'event.dropped', '');
  }

  private async note(
    partition: number,
    type: 'voter.erased' | 'board.deleted' | 'event.dropped',
    fields: string,
  ): Promise<Head> {
    return (await this.appender.append(partition, [{ op: 'note', type, fields }])).position;
  }
}
