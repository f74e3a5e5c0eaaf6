#!lua flags=no-writes
-- Reads board, item, ban or credit records. It answers on a promoted server whose partition is not open yet, because
-- every other partition's votes need the board's rules.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the server's identity, the hash, then fields (none for all)
-- Returns  {'closed'} | {'ok' or 'unopened', sequence number of the partition's last item removal, records}

local P = KEYS[1]
local meta = redis.call('HMGET', P .. 'meta', 'server', 'lastRemoval')
if not meta[1] then return { 'closed' } end

local records = #ARGV == 2 and redis.call('HVALS', P .. ARGV[2]) or redis.call('HMGET', P .. ARGV[2], unpack(ARGV, 3))
return { meta[1] == ARGV[1] and 'ok' or 'unopened', tonumber(meta[2]) or 0, records }
