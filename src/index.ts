export type { BoardRules } from './domain/boards.ts';
export type {
  BanChanged,
  BoardConfigured,
  CountedEvent,
  CreditsGranted,
  EventLost,
  ItemRegistered,
  ItemRemoved,
  KeyRecorded,
  NotificationsRead,
  PlauditEvent,
  TallyAdded,
  TallyMoved,
  VoteCast,
  VoteMoved,
} from './domain/events.ts';
export type { RedisProjection, ShardWriter, SqlProjection, SqlWriter } from './projector/definition.ts';
export { defineProjection } from './projector/definition.ts';
