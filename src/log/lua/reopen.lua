#!lua flags=allow-oom
-- Runs a step of opening a partition that stores next to nothing. It works when memory is full, because only an open
-- partition can be archived, trimmed and evicted from. Like restore.lua, it needs the partition's restore lock.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the lock's token, commands as JSON with keys relative to the prefix
-- Returns  the last command's reply in a list, or nil without the lock

local P = KEYS[1]
if redis.call('GET', P .. 'lock:restore') ~= ARGV[1] then return nil end

local reply
for _, command in ipairs(cjson.decode(ARGV[2])) do reply = redis.call(command[1], P .. command[2], unpack(command, 3)) end
return { reply }
