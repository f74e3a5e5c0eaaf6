-- Ids use the "C" collation so that they compare byte for byte. Times are Unix milliseconds.

-- One row: what was fixed at the first start.
CREATE TABLE IF NOT EXISTS {prefix}_installation (
  singleton SMALLINT NOT NULL PRIMARY KEY,
  id TEXT COLLATE "C" NOT NULL,
  format_version INT NOT NULL,
  partition_count INT NOT NULL
);

-- The vote log: every event, insert-only. Fields without a column are in `extra`, as JSON.
CREATE TABLE IF NOT EXISTS {prefix}_events (
  part SMALLINT NOT NULL,
  seq BIGINT NOT NULL,
  epoch INT NOT NULL,
  format_version SMALLINT NOT NULL,
  type TEXT COLLATE "C" NOT NULL,
  recorded_at BIGINT NOT NULL,
  board TEXT COLLATE "C",
  item TEXT COLLATE "C",
  voter TEXT COLLATE "C",
  previous BIGINT,
  value BIGINT,
  at BIGINT,
  previous_at BIGINT,
  extra TEXT,
  PRIMARY KEY (part, seq)
);
CREATE INDEX IF NOT EXISTS {prefix}_events_history ON {prefix}_events (board, item, recorded_at, part, seq);

-- Where each epoch of a partition began. Whatever an earlier epoch held from first_seq on is no longer in the log.
CREATE TABLE IF NOT EXISTS {prefix}_epochs (
  part SMALLINT NOT NULL,
  epoch INT NOT NULL,
  first_seq BIGINT NOT NULL,
  started_at BIGINT NOT NULL,
  PRIMARY KEY (part, epoch)
);

CREATE TABLE IF NOT EXISTS {prefix}_generations (
  projection TEXT COLLATE "C" NOT NULL,
  generation INT NOT NULL,
  store TEXT COLLATE "C" NOT NULL,
  version INT NOT NULL,
  shards INT NOT NULL,
  state TEXT COLLATE "C" NOT NULL,
  shapes TEXT NOT NULL,
  stale SMALLINT NOT NULL,
  fault TEXT,
  PRIMARY KEY (projection, generation)
);

-- How far each SQL projection has come. It changes in the same transaction as the projection's tables.
CREATE TABLE IF NOT EXISTS {prefix}_checkpoints (
  projection TEXT COLLATE "C" NOT NULL,
  generation INT NOT NULL,
  part SMALLINT NOT NULL,
  epoch INT NOT NULL,
  seq BIGINT NOT NULL,
  PRIMARY KEY (projection, generation, part)
);

CREATE TABLE IF NOT EXISTS {prefix}_dead_letters (
  projection TEXT COLLATE "C" NOT NULL,
  generation INT NOT NULL,
  part SMALLINT NOT NULL,
  seq BIGINT NOT NULL,
  letter TEXT NOT NULL,
  PRIMARY KEY (projection, generation, part, seq)
);
