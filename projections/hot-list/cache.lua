#!lua
-- Reads a cached list, and picks one caller to refresh it when it is no longer fresh. Ages come from the key's
-- remaining lifetime, so no two clocks are compared.
--
-- KEYS[1]  the cache entry's prefix
-- ARGV     the list's lifetime, the age up to which it is fresh, the lock's lifetime (all in ms), the caller's token
-- Returns  {the list or nil, its age in ms, 1 when the caller is to refresh it}

local list = redis.call('GET', KEYS[1] .. 'list')
local age = ARGV[1] - redis.call('PTTL', KEYS[1] .. 'list')
if list and age <= tonumber(ARGV[2]) then return { list, age, 0 } end
return { list, age, redis.call('SET', KEYS[1] .. 'lock', ARGV[4], 'NX', 'PX', ARGV[3]) and 1 or 0 }
