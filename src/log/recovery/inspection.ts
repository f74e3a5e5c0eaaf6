import { OperatorError } from '../../domain/errors.ts';
import type { PlauditEvent } from '../../domain/events.ts';
import type { Checkpoint, Head } from '../../domain/positions.ts';
import type { Connection } from '../../stores/redis/connection.ts';
import { hasEvicted, sparesLastingKeys } from '../../stores/redis/memory.ts';
import type { Archive } from '../archive/index.ts';
import { isAhead, type Witnessed } from '../gate/index.ts';
import { eventsOf } from '../streams/index.ts';

/** Goes before a partition's mark while it is being reopened, which closes it to all but reads of its records. */
export const REOPENING = 'reopening/';

/**
 * How far what Redis holds of a partition can be believed.
 * - `open`: it is in order.
 * - `moved`: it is a beginning of the log, on another server or in another format than it was opened in.
 * - `rewound`: it goes on from the archive, but a store went back, so nobody knows who saw which events beyond that.
 * - `abandoned`: it has events that an earlier epoch change gave up.
 * - `superseded`: it is from before the last epoch change, and may have the very damage that led to it.
 * - `forked`: it has other events than the archive, under the same numbers.
 * - `evicted`: any of its keys may be missing.
 */
export type Condition = 'open' | 'moved' | 'rewound' | 'abandoned' | 'superseded' | 'forked' | 'evicted';

export interface Inspection {
  condition: Condition;
  /** The archive's head, read first. */
  archived: Checkpoint;
  held: Head;
  /** Above every epoch that is known to have been used. */
  nextEpoch: number;
  /** Without {@link REOPENING}. Nothing when the partition is empty, or is being filled. */
  mark?: string;
  evictedThrough: number;
  evictedKeys: string;
}

export async function streamEvents(
  connection: Connection,
  prefix: string,
  partition: number,
  after: number,
  limit: number,
): Promise<PlauditEvent[]> {
  type Entries = [id: string, [field: string, value: string]][];
  const entries = await connection.call<Entries>('xrange', `${prefix}events`, after + 1, after + limit);
  const events = eventsOf(partition, entries.map(([id]) => id).join(), entries.map(([, [, value]]) => value).join());
  return events.filter(({ seq }, index) => seq === after + index + 1);
}

/** Holds a partition in Redis against the archive, and against whatever else knows of its events. Only reads. */
export async function inspect(
  connection: Connection,
  prefix: string,
  ownMark: string,
  archive: Archive,
  partition: number,
  seen: Witnessed,
): Promise<Inspection> {
  // All of these before Redis is read, which may then not be behind any.
  const witnessed = seen.of(partition);
  const known = [witnessed, seen.applied(partition), await archive.furthest(partition)];
  const archived = await archive.head(partition);
  const fields = ['server', 'epoch', 'head', 'recordedAt', 'evictedThrough', 'evictedKeys', 'rewoundTo'];
  const [[stored, epoch, head, recordedAt, evictedThrough, evictedKeys, rewoundTo], info] = await Promise.all([
    connection.call<(string | null)[]>('hmget', `${prefix}meta`, ...fields),
    connection.info('stats', 'memory'),
  ]);
  const mark = stored?.replace(REOPENING, '');
  // Release 1's marks have two parts and name no installation.
  const [installation, , , isCurrentFormat] = mark?.split('/') ?? [];
  if (isCurrentFormat && !ownMark.startsWith(`${installation}/`)) {
    throw new OperatorError(
      `The keys ${prefix}* in Redis belong to another installation. Stop that one, and delete them.`,
    );
  }

  const timeOf = async (seq: number): Promise<number | undefined> =>
    (seq > 0 ? (await streamEvents(connection, prefix, partition, seq - 1, 1))[0]?.recordedAt : undefined) ??
    (seq === Number(head) && isCurrentFormat ? Number(recordedAt) || undefined : undefined);
  const differs = async (seq: number, time: number | undefined): Promise<boolean> =>
    Boolean(time) && ((await timeOf(seq)) ?? time) !== time;
  const seq = Number(head);
  const held = { partition, epoch: Number(epoch), seq, recordedAt: (await timeOf(seq)) ?? 0 };

  const conditionOf = async (): Promise<Condition> => {
    // The epoch that a rewind opens counts the events beyond the archive as lost, although they stay.
    const rewinding = held.epoch < archived.epoch && archived.epoch <= Number(rewoundTo);
    const abandoned = held.epoch < archived.epoch && !rewinding && (await archive.isLost(partition, held));
    const shared = head === null ? archived.seq : Math.min(held.seq, archived.seq);
    if (!abandoned && (await differs(shared, await archive.recordedAt(partition, shared)))) return 'forked';
    // A server that was evicting takes the count of its last evictions with it.
    const wasEvicting =
      mark !== ownMark && Number(evictedKeys) > Number(info.get('evicted_keys')) && !sparesLastingKeys(info);
    if (archived.epoch > 0 && (wasEvicting || hasEvicted(info, evictedKeys))) return 'evicted';
    if (abandoned) return 'abandoned';
    if (rewinding || held.epoch > archived.epoch) return 'rewound';
    if (held.epoch < archived.epoch && held.seq > 0 && held.seq <= archived.seq) return 'superseded';
    if (mark !== ownMark) return 'moved';
    const lacksEvents =
      [archived, ...known].some((place) => isAhead(place, held)) ||
      (held.epoch === witnessed.epoch && (await differs(witnessed.seq, witnessed.recordedAt)));
    return stored === ownMark && !lacksEvents ? 'open' : 'rewound';
  };
  return {
    condition: await conditionOf(),
    archived,
    held,
    nextEpoch: Math.max(...[archived, held, ...known].map((place) => place.epoch)) + 1,
    mark,
    evictedThrough: Number(evictedThrough),
    evictedKeys: info.get('evicted_keys') ?? '0',
  };
}
