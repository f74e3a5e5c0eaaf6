#!lua flags=allow-oom
-- Counts a request in a window that starts with the caller's first one.
--
-- KEYS[1]  the caller's prefix
-- ARGV     requests allowed in a window, its length in ms
-- Returns  0 when the request may go on, else the milliseconds until it may

local key = KEYS[1] .. 'requests'
local count = redis.call('INCR', key)
if count == 1 then redis.call('PEXPIRE', key, ARGV[2]) end
return count > tonumber(ARGV[1]) and math.max(1, redis.call('PTTL', key)) or 0
