import { idText, segment } from './ids.ts';
import type { EraseOptions, ExportedRecord, Started, VoterSummary } from './job-types.ts';
import { startJob } from './jobs.ts';
import type { Session } from './session.ts';
import type { Call } from './transport.ts';
import type { CallOptions, Id, ReadOptions } from './types.ts';

/** An export searches the log, which can take a while between two records. */
const MAX_EXPORT_MS = 600_000;

/** One person, over all boards. Get one from `plaudit.voter(id)`. */
export class Voter {
  private readonly path: string;

  constructor(
    private readonly session: Session,
    private readonly id: Id,
  ) {
    this.path = `/v1/voters/${segment('voter', id)}`;
  }

  summary(options: ReadOptions = {}): Promise<VoterSummary> {
    return this.session.read({ method: 'GET', path: this.path }, options, { people: [String(this.id)] });
  }

  /** All that Plaudit holds on the id, as voter and as owner. */
  async export({ signal }: CallOptions = {}): Promise<ExportedRecord[]> {
    const text = await this.session.transport.once(
      { method: 'GET', path: `${this.path}/export`, signal },
      (response, deadline) => {
        deadline.set(MAX_EXPORT_MS);
        return response.text();
      },
    );
    return text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
  }

  erase({ votes, signal }: EraseOptions): Promise<Started> {
    return this.start('POST', 'erase', signal, { votes });
  }

  /** Moves this voter's votes, as when a guest signs in. */
  async mergeInto(into: Id, { signal }: CallOptions = {}): Promise<Started> {
    return this.start('POST', 'merge', signal, { into: idText('into', into) });
  }

  /** From every board, later ones too. */
  ban({ signal }: CallOptions = {}): Promise<Started> {
    return this.start('PUT', 'ban', signal);
  }

  unban({ signal }: CallOptions = {}): Promise<Started> {
    return this.start('DELETE', 'ban', signal);
  }

  private start(method: Call['method'], action: string, signal?: AbortSignal, body?: object): Promise<Started> {
    return startJob(this.session.transport, { method, path: `${this.path}/${action}`, body, signal });
  }
}
