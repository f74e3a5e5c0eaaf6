import { createHmac } from 'node:crypto';
import { isCounted, type PlauditEvent } from '../../domain/events.ts';
import type { Partitions } from '../../log/partitions.ts';
import { dropped } from '../rewrite/index.ts';

const ALIAS_CHARACTERS = 20;

/**
 * The random ids that take a person's place, two for each item: one holds their past events, and one the vote that is
 * kept. They follow from a secret, so that a step can be repeated, and the secret ends with the job.
 */
export class Aliases {
  constructor(
    private readonly id: string,
    private readonly secret: string,
    private readonly partitions: Partitions,
  ) {}

  of(use: 'past' | 'kept', board: string, item: string): string {
    const digest = createHmac('sha256', this.secret).update(`${use}:${board}:${item}`).digest('hex');
    const partition = this.partitions.of(this.id);
    // An event lies in its voter's partition, and cannot move.
    for (let suffix = 0; ; suffix++) {
      const alias = `erased-${digest.slice(0, ALIAS_CHARACTERS)}${suffix.toString(36).padStart(3, '0')}`;
      if (this.partitions.of(alias) === partition) return alias;
    }
  }

  /**
   * The event without the person, or the same object if it does not name them. What moved counts stays, so that every
   * projection of those comes out as before. Idempotency keys are the host's text, and often hold the id.
   */
  readonly rewrite = (event: PlauditEvent): PlauditEvent => {
    if ('owner' in event && event.owner === this.id) {
      if (event.type !== 'item.registered') return dropped(event);
      const { owner: _, ...rest } = event;
      return rest;
    }
    if (!('voter' in event) || event.voter !== this.id) return event;
    if (event.type === 'voter.erased') return { ...event, voter: this.of('past', '', ''), anonymous: true };
    if (!isCounted(event)) return dropped(event);
    const renamed = { ...event, voter: this.of('past', event.board, event.item) };
    for (const field of ['key', 'hash', 'spent', 'handover']) Reflect.deleteProperty(renamed, field);
    return renamed;
  };
}
