#!lua flags=allow-oom
-- After a commit: acknowledges what it covered, records the projection's progress, and for the archive, trims.
--
-- KEYS[1]  the partition's prefix
-- ARGV     epoch, checkpoint, progress field, group, consumer ('' outside a group), first sequence number to keep ('' not to trim)
-- Returns  1, or 0 when the epoch or the lease has changed

-- #include entries.lua

local P = KEYS[1]
local stream, seq, field, group, consumer = P .. 'events', tonumber(ARGV[2]), ARGV[3], ARGV[4], ARGV[5]
if redis.call('HGET', P .. 'meta', 'epoch') ~= ARGV[1] then return 0 end

if consumer == '' then
  if seq < seq_of(redis.call('HGET', P .. 'progress', field) or '0') then return 0 end
else
  if redis.call('GET', P .. 'lock:lease:' .. group) ~= consumer then return 0 end
  -- There is no group yet while a projection reads from the archive.
  for _, pending in ipairs(redis.pcall('XPENDING', stream, group, '-', ARGV[2], 100)) do
    redis.call('XACK', stream, group, pending[1])
  end
end
redis.call('HSET', P .. 'progress', field, ARGV[2] .. '-' .. ARGV[1])
-- '~' drops whole nodes only, and a bounded number of them in one call.
if ARGV[6] ~= '' then redis.call('XTRIM', stream, 'MINID', '~', ARGV[6]) end
return 1
