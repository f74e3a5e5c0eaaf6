-- Ids are VARBINARY because the usual collations fold case and ignore trailing spaces. Times are Unix milliseconds.

-- One row: what was fixed at the first start.
CREATE TABLE IF NOT EXISTS {prefix}_installation (
  singleton SMALLINT NOT NULL PRIMARY KEY,
  id VARBINARY(36) NOT NULL,
  format_version INT NOT NULL,
  partition_count INT NOT NULL
) ENGINE = InnoDB;

-- The vote log: every event, insert-only. Fields without a column are in `extra`, as JSON.
CREATE TABLE IF NOT EXISTS {prefix}_events (
  part SMALLINT NOT NULL,
  seq BIGINT NOT NULL,
  epoch INT NOT NULL,
  format_version SMALLINT NOT NULL,
  type VARBINARY(64) NOT NULL,
  recorded_at BIGINT NOT NULL,
  board VARBINARY(64),
  item VARBINARY(255),
  voter VARBINARY(255),
  previous BIGINT,
  value BIGINT,
  at BIGINT,
  previous_at BIGINT,
  extra MEDIUMBLOB,
  PRIMARY KEY (part, seq),
  INDEX history (board, item, recorded_at, part, seq)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC;

-- Where each epoch of a partition began. Whatever an earlier epoch held from first_seq on is no longer in the log.
CREATE TABLE IF NOT EXISTS {prefix}_epochs (
  part SMALLINT NOT NULL,
  epoch INT NOT NULL,
  first_seq BIGINT NOT NULL,
  started_at BIGINT NOT NULL,
  PRIMARY KEY (part, epoch)
) ENGINE = InnoDB;

CREATE TABLE IF NOT EXISTS {prefix}_generations (
  projection VARBINARY(64) NOT NULL,
  generation INT NOT NULL,
  store VARBINARY(16) NOT NULL,
  version INT NOT NULL,
  shards INT NOT NULL,
  state VARBINARY(16) NOT NULL,
  shapes BLOB NOT NULL,
  stale SMALLINT NOT NULL,
  fault BLOB,
  PRIMARY KEY (projection, generation)
) ENGINE = InnoDB;

-- How far each SQL projection has come. It changes in the same transaction as the projection's tables.
CREATE TABLE IF NOT EXISTS {prefix}_checkpoints (
  projection VARBINARY(64) NOT NULL,
  generation INT NOT NULL,
  part SMALLINT NOT NULL,
  epoch INT NOT NULL,
  seq BIGINT NOT NULL,
  PRIMARY KEY (projection, generation, part)
) ENGINE = InnoDB;

CREATE TABLE IF NOT EXISTS {prefix}_dead_letters (
  projection VARBINARY(64) NOT NULL,
  generation INT NOT NULL,
  part SMALLINT NOT NULL,
  seq BIGINT NOT NULL,
  letter MEDIUMBLOB NOT NULL,
  PRIMARY KEY (projection, generation, part, seq)
) ENGINE = InnoDB;
