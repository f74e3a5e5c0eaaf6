-- What every script on an open partition starts with. ARGV[1] is '<mark>|<epoch>|<seq>|<recordedAt>': the mark of the
-- installation and the server that the caller expects, and the latest event that it knows the log to have had.

local P = KEYS[1]

-- Returns the partition's `server`, `epoch`, `head`, `recordedAt` and the further fields asked for; or false and `server`
-- when the partition was opened elsewhere or by another installation, or Redis has gone back since.
local function open_meta(...)
  local meta = redis.call('HMGET', P .. 'meta', 'server', 'epoch', 'head', 'recordedAt', ...)
  local mark, epoch, seq, recorded_at = string.match(ARGV[1], '^([^|]*)|(%d+)|(%d+)|(%d+)$')
  if meta[1] ~= mark then return false, meta[1] end
  if meta[2] ~= epoch then return meta[2] + 0 > epoch + 0 and meta, mark end
  if meta[3] == seq then return (recorded_at == '0' or recorded_at == meta[4]) and meta, mark end
  if meta[3] + 0 < seq + 0 then return false, mark end
  -- Other events may have been given the numbers of those that were lost.
  local entry = recorded_at ~= '0' and redis.call('XRANGE', P .. 'events', seq, seq)[1]
  local its_time = entry and (string.match(entry[2][2], '^%[(%d+)') or string.match(entry[2][2], '"recordedAt":(%d+)'))
  return (not entry or its_time == recorded_at) and meta, mark
end
