#!lua flags=no-writes
-- Reads entries of one voter's hash, with the head that they are current for.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the guard, '<board>:<voter>', then 'get' and fields as JSON, or 'scan' and a cursor
-- Returns  {'closed'} | {'ok', head, 1 when the hash may be partial, HMGET's reply as JSON, or HSCAN's}

-- #include ../gate/guard.lua
-- #include ../state/bloom.lua

-- #each call
P = KEYS[1]
local meta = open_meta('evictedVoters')
if not meta then return { 'closed' } end

local hash = P .. 'voter:' .. ARGV[2]
local partial = meta[5] and redis.call('HEXISTS', hash, '') == 0 and maybe_evicted(ARGV[2], tonumber(meta[5]))
local entries = ARGV[3] == 'get' and cjson.encode(redis.call('HMGET', hash, unpack(cjson.decode(ARGV[4]))))
  or redis.call('HSCAN', hash, ARGV[4], 'COUNT', 1000)
return { 'ok', tonumber(meta[3]), partial and 1 or 0, entries }
