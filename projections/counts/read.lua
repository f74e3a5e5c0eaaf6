#!lua flags=no-writes
-- Reads from one shard of the counts.
--
-- KEYS[1]  the shard's prefix
-- ARGV     what open.lua takes, then one of:
--          'items', board, JSON     gives JSON: [ups, downs, details, earliest votes, kinds], with false for what is absent.
--                                   For the kinds, it goes on with 'reactions' or 'ratings', and the most to give.
--          'above', board, scores…  gives, for each score, how many items have a higher one
--          'owner', owner           gives this shard's part of the owner's totals: '<board>:up', sum, …
-- Returns  nil when the shard is not open to readers

-- #each call
-- #include ../shared/open.lua

local P, what, id = KEYS[1], ARGV[1], ARGV[2]

if what == 'owner' then return redis.call('HGETALL', P .. 'owner:' .. id) end
if what == 'above' then
  local counts = {}
  for i = 3, #ARGV do counts[i - 2] = redis.call('ZCOUNT', P .. 'score:' .. id, '(' .. ARGV[i], '+inf') end
  return counts
end
local items = cjson.decode(ARGV[3])
local function column(key) return redis.call('EXISTS', key) == 1 and redis.call('HMGET', key, unpack(items)) or {} end
local details, kinds = column(P .. 'details:' .. id), {}
for i, item in ipairs(ARGV[4] and items or {}) do
  local found = redis.call('ZRANGE', P .. ARGV[4] .. ':' .. id .. ':' .. item, 0, ARGV[5] - 1, 'REV', 'WITHSCORES')
  kinds[i] = #found > 0 and found
end
local firsts = #details > 0 and column(P .. 'first:' .. id) or {}
return cjson.encode({ column(P .. 'up:' .. id), column(P .. 'down:' .. id), details, firsts, kinds })
