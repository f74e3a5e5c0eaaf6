import { nth } from '../../domain/collections.ts';
import type { PlauditEvent, VoteCast } from '../../domain/events.ts';

/** Nearly every entry is a vote, so that has a short form. Its place is the entry's id, and `at` is `recordedAt` unless `more` says otherwise. */
type ShortVote = [
  recordedAt: number,
  board: string,
  item: string,
  voter: string,
  previous: number,
  value: number,
  more?: Partial<VoteCast>,
];

/** The events of stream entries, from their ids and their values as entries.lua joins them. */
export function eventsOf(partition: number, ids: string, values: string): PlauditEvent[] {
  const places: number[] = JSON.parse(`[${ids.replaceAll('-', ',')}]`);
  const entries: (ShortVote | PlauditEvent)[] = JSON.parse(`[${values}]`);
  return entries.map((entry, index) => {
    if (!Array.isArray(entry)) return entry;
    const vote: VoteCast = {
      type: 'vote.cast',
      v: 2,
      partition,
      epoch: nth(places, 2 * index + 1),
      recordedAt: entry[0],
      seq: nth(places, 2 * index),
      board: entry[1],
      item: entry[2],
      voter: entry[3],
      previous: entry[4],
      value: entry[5],
      at: entry[0],
    };
    return entry[6] ? Object.assign(vote, entry[6]) : vote;
  });
}
