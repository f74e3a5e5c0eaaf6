import { defineProjection } from 'plaudit';

/** Each board's voters, by how often they have changed a vote. */
export default defineProjection({
  name: 'active-voters',
  store: 'redis',
  shardBy: (event) => event.voter,
  apply(events, shard) {
    for (const event of events) {
      if (event.type === 'vote.cast' && event.value !== event.previous) {
        shard.command('ZINCRBY', `voters:${event.board}`, 1, event.voter);
      }
    }
  },
});
