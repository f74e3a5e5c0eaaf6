#!lua flags=allow-oom
-- After a commit: acknowledges what it covered, records the projection's progress, and for the archive, trims.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the guard, epoch, checkpoint, progress field, group, consumer ('' outside a group), first sequence number to keep ('' not to trim)
-- Returns  {'closed'} | {'ok', 1, or 0 when the epoch or the lease has changed}

-- #each call
-- #include ../gate/guard.lua
-- #include entries.lua

local stream, seq, field, group, consumer = P .. 'events', tonumber(ARGV[3]), ARGV[4], ARGV[5], ARGV[6]
local meta = open_meta()
if not meta then return { 'closed' } end
if meta[2] ~= ARGV[2] then return { 'ok', 0 } end

if consumer == '' then
  if seq < seq_of(redis.call('HGET', P .. 'progress', field) or '0') then return { 'ok', 0 } end
else
  if redis.call('GET', P .. 'lock:lease:' .. group) ~= consumer then return { 'ok', 0 } end
  -- There is no group yet while a projection reads from the archive.
  for _, pending in ipairs(redis.pcall('XPENDING', stream, group, '-', ARGV[3], 100)) do
    redis.call('XACK', stream, group, pending[1])
  end
end
redis.call('HSET', P .. 'progress', field, ARGV[3] .. '-' .. ARGV[2])
-- '~' drops whole nodes only, and a bounded number of them in one call.
if ARGV[7] ~= '' then redis.call('XTRIM', stream, 'MINID', '~', ARGV[7]) end
return { 'ok', 1 }
