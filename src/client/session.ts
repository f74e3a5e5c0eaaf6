import { Positions } from './positions.ts';
import type { Call, Transport } from './transport.ts';
import type { ReadOptions, WriteOptions, Written } from './types.ts';

export type ReadYourWrites = 'all' | 'voter' | 'off';

/** What a write or a read concerns. Voters and owners are the same people. */
export interface About {
  board?: string;
  people?: readonly (string | undefined)[];
  items?: readonly string[];
}

const ANY_BOARD = '*';

/** Joins writes to the reads that must reflect them. */
export class Session {
  private readonly positions = new Positions();

  constructor(
    readonly transport: Transport,
    private readonly scope: ReadYourWrites,
  ) {}

  async write<T extends Written>(call: Call, { wait, signal }: WriteOptions, about: About): Promise<T> {
    const answer = await this.transport.json<T>({ ...call, query: { ...call.query, wait }, signal }, true);
    const subjects = this.subjects(about);
    this.positions.remember(this.scope === 'all' ? [...subjects, ANY_BOARD] : subjects, answer.position);
    return answer;
  }

  read<T>(call: Call, options: ReadOptions, about: About): Promise<T> {
    const query = { ...call.query, after: this.after(options, about) };
    return this.transport.json({ ...call, query, signal: options.signal });
  }

  after({ after }: ReadOptions, about: About): ReadOptions['after'] {
    return after ?? this.positions.recall(this.subjects(about));
  }

  private subjects({ board, people = [], items = [] }: About): string[] {
    if (this.scope === 'off') return [];
    if (this.scope === 'all') return [board ?? ANY_BOARD];
    // No board's name is empty or holds a slash, so these cannot collide.
    return [
      ...people.flatMap((person) => (person === undefined ? [] : `/${person}`)),
      ...items.map((item) => `${board}/${item}`),
    ];
  }
}
