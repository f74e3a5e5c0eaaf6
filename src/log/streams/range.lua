#!lua flags=allow-oom
-- Reads a partition's state and, outside any group, the entries after a sequence number.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the guard, sequence number, most entries (0 for none)
-- Returns  {'closed'} | {'ok', epoch, head, its recordedAt, the entries' ids, their values}

-- #each call
-- #include ../gate/guard.lua
-- #include entries.lua

local meta = open_meta()
if not meta then return { 'closed' } end

if ARGV[3] ~= '0' then
  collect(redis.call('XRANGE', P .. 'events', string.format('%d', ARGV[2] + 1), '+', 'COUNT', ARGV[3]))
  -- WAIT only waits for what this connection wrote.
  if #ids > 0 then redis.call('HSET', P .. 'meta', 'head', meta[3]) end
end
return { 'ok', tonumber(meta[2]), tonumber(meta[3]), tonumber(meta[4]) or 0, collected() }
