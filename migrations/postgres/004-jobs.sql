-- Long work. `params`, `claims` and `place` may name people, so they are emptied when the job ends, and so is `subject`,
-- a hash of the request that keeps it from running twice at once. `lease_until` is by the database's clock.
CREATE TABLE IF NOT EXISTS {prefix}_jobs (
  id TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  kind TEXT COLLATE "C" NOT NULL,
  state TEXT COLLATE "C" NOT NULL,
  subject TEXT COLLATE "C",
  params TEXT,
  claims TEXT,
  place TEXT,
  progress TEXT NOT NULL,
  result TEXT,
  error TEXT,
  attached SMALLINT NOT NULL,
  holder TEXT COLLATE "C",
  lease_until BIGINT NOT NULL,
  deaths INT NOT NULL,
  started_at BIGINT NOT NULL,
  finished_at BIGINT
);
CREATE INDEX IF NOT EXISTS {prefix}_jobs_by_state ON {prefix}_jobs (state, started_at, id);
CREATE INDEX IF NOT EXISTS {prefix}_jobs_by_time ON {prefix}_jobs (started_at, id);

-- The events that name an owner, which has no column in the log.
CREATE TABLE IF NOT EXISTS {prefix}_events_owners (
  part SMALLINT NOT NULL,
  seq BIGINT NOT NULL,
  owner TEXT COLLATE "C" NOT NULL,
  PRIMARY KEY (part, seq)
);
CREATE INDEX IF NOT EXISTS {prefix}_events_by_owner ON {prefix}_events_owners (owner, part, seq);
INSERT INTO {prefix}_events_owners (part, seq, owner)
SELECT part, seq, extra::json ->> 'owner' FROM {prefix}_events
WHERE type IN ('item.registered', 'notifications.read') AND extra::json ->> 'owner' IS NOT NULL
ON CONFLICT DO NOTHING;

-- Where each partition was last cleaned of rewritten events. A Redis that has not come that far may still hold them.
CREATE TABLE IF NOT EXISTS {prefix}_rewrites (
  part SMALLINT NOT NULL PRIMARY KEY,
  seq BIGINT NOT NULL
);

-- Release 1's generations in Redis, whose shards have no list of their keys.
CREATE TABLE IF NOT EXISTS {prefix}_unlisted (
  projection TEXT COLLATE "C" NOT NULL,
  generation INT NOT NULL,
  PRIMARY KEY (projection, generation)
);
INSERT INTO {prefix}_unlisted (projection, generation)
SELECT projection, generation FROM {prefix}_generations WHERE store = 'redis'
ON CONFLICT DO NOTHING;
