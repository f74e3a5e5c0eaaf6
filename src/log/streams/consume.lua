#!lua flags=allow-oom
-- Delivers the entries after a checkpoint to the holder of a projection's lease, through its consumer group.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the guard, group, consumer (the lease's token), checkpoint, most entries, '1' to take over,
--          how many of the next events the caller has already, and the epoch that those were read in
-- Returns  {'closed'} | {'unleased'} | {'ok', epoch, head, its recordedAt, the entries' ids, their values, how many
--          were left out before them}

-- #each call
-- #include ../gate/guard.lua
-- #include entries.lua

local stream, group, consumer = P .. 'events', ARGV[2], ARGV[3]
local after, count = tonumber(ARGV[4]), tonumber(ARGV[5])

local meta = open_meta('waiting')
if not meta then return { 'closed' } end
if redis.call('GET', P .. 'lock:lease:' .. group) ~= consumer then return { 'unleased' } end
local head = tonumber(meta[3])

local function id_after(seq) return string.format('%d-18446744073709551615', seq) end

-- Takes over from whoever read before: their pending entries and their names go, and the group delivers again from
-- the checkpoint, which alone says what was applied.
local function take_over()
  redis.pcall('XGROUP', 'CREATE', stream, group, id_after(after), 'MKSTREAM')
  for _, other in ipairs(redis.call('XINFO', 'CONSUMERS', stream, group)) do
    redis.call('XGROUP', 'DELCONSUMER', stream, group, other[2])
  end
  redis.call('XGROUP', 'SETID', stream, group, id_after(after))
end

local function deliver(...)
  local reply = redis.pcall('XREADGROUP', 'GROUP', group, consumer, ...)
  return reply and not reply.err and reply[1][2] or {}
end

-- Only a batch's first entry becomes pending, and stands for the batch. Redis writes an XCLAIM to its AOF and its
-- replicas for every pending entry, which would cost more than the event itself, in every group.
local function deliver_first()
  local entries = deliver('COUNT', 1, 'STREAMS', stream, '>')
  return entries[1] and seq_of(entries[1][1]) == after + 1 and entries
end

if ARGV[6] == '1' then take_over() end

local known = 0
if after < head then
  local first = deliver_first()
  if not first then
    take_over()
    first = deliver_first()
  end
  if first then
    if ARGV[8] == meta[2] then known = math.min(ARGV[7], head - after) end
    if known == 0 then collect(first) end
    if known > 1 then redis.call('XGROUP', 'SETID', stream, group, id_after(after + known)) end
    local rest = math.min(count, head - after) - known - #ids
    if rest > 0 then collect(deliver('COUNT', rest, 'NOACK', 'STREAMS', stream, '>')) end
  else
    -- The next entry has left the stream, so the caller reads the archive.
    take_over()
  end
end

-- A busy reader comes back by itself. One that found nothing asks the next append for a wake-up call.
if not meta[5] and after >= head then redis.call('HSET', P .. 'meta', 'waiting', 1) end
local reply = { 'ok', tonumber(meta[2]), head, tonumber(meta[4]) or 0, collected() }
reply[7] = known
return reply
