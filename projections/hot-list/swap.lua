#!lua
-- Replaces a cached list in one step, unless the refresher has lost its lock: its list may then be the older one.
--
-- KEYS[1]  the cache entry's prefix
-- ARGV     the caller's token, the list, its lifetime in ms

if redis.call('GET', KEYS[1] .. 'lock') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1] .. 'list', ARGV[2], 'PX', ARGV[3])
return redis.call('DEL', KEYS[1] .. 'lock')
