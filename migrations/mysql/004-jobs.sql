-- Long work. `params`, `claims` and `place` may name people, so they are emptied when the job ends, and so is `subject`,
-- a hash of the request that keeps it from running twice at once. `lease_until` is by the database's clock.
CREATE TABLE IF NOT EXISTS {prefix}_jobs (
  id VARBINARY(36) NOT NULL PRIMARY KEY,
  kind VARBINARY(64) NOT NULL,
  state VARBINARY(16) NOT NULL,
  subject VARBINARY(64),
  params MEDIUMBLOB,
  claims BLOB,
  place MEDIUMBLOB,
  progress BLOB NOT NULL,
  result MEDIUMBLOB,
  error BLOB,
  attached SMALLINT NOT NULL,
  holder VARBINARY(36),
  lease_until BIGINT NOT NULL,
  deaths INT NOT NULL,
  started_at BIGINT NOT NULL,
  finished_at BIGINT,
  INDEX by_state (state, started_at, id),
  INDEX by_time (started_at, id)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC;

-- The events that name an owner, which has no column in the log.
CREATE TABLE IF NOT EXISTS {prefix}_events_owners (
  part SMALLINT NOT NULL,
  seq BIGINT NOT NULL,
  owner VARBINARY(255) NOT NULL,
  PRIMARY KEY (part, seq),
  INDEX by_owner (owner, part, seq)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC;
INSERT IGNORE INTO {prefix}_events_owners (part, seq, owner)
SELECT part, seq, JSON_VALUE(CONVERT(extra USING utf8mb4), '$.owner') FROM {prefix}_events
WHERE type IN ('item.registered', 'notifications.read') AND JSON_VALUE(CONVERT(extra USING utf8mb4), '$.owner') IS NOT NULL;

-- Where each partition was last cleaned of rewritten events. A Redis that has not come that far may still hold them.
CREATE TABLE IF NOT EXISTS {prefix}_rewrites (
  part SMALLINT NOT NULL PRIMARY KEY,
  seq BIGINT NOT NULL
) ENGINE = InnoDB;

-- Release 1's generations in Redis, whose shards have no list of their keys.
CREATE TABLE IF NOT EXISTS {prefix}_unlisted (
  projection VARBINARY(64) NOT NULL,
  generation INT NOT NULL,
  PRIMARY KEY (projection, generation)
) ENGINE = InnoDB;
INSERT IGNORE INTO {prefix}_unlisted (projection, generation)
SELECT projection, generation FROM {prefix}_generations WHERE store = 'redis';
