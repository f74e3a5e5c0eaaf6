-- Part of append.lua: what the decisions share. src/log/state/ derives the same state from events, for a restore.

local KEY_LIFETIME_MS = 24 * 3600 * 1000
local SEPARATOR = '\31'

-- A record is '<seq>:<text>' in one of the hashes boards, items, bans and credits.
local function read_record(hash, field)
  local stored = redis.call('HGET', P .. hash, field)
  if not stored then return nil end
  local seq, text = string.match(stored, '^(%d+):(.*)$')
  return text, tonumber(seq)
end

local function write_record(hash, field, text)
  redis.call('HSET', P .. hash, field, head_text .. ':' .. text)
end

local function credits_of(voter_id)
  return tonumber((read_record('credits', voter_id))) or 0
end

-- Whether the voter is banned from this board or from all, and whether they are held still for an erasure.
local function ban_of(c, voter_id)
  if not any_bans then return false, false end
  local here, everywhere, held = unpack(redis.call('HMGET', P .. 'bans', voter_id, '*:' .. c.voter, '!:' .. c.voter))
  return (here and string.sub(here, -1) == '1') or (everywhere and string.sub(everywhere, -1) == '1'), held
end

-- A voter's hash is whole unless they may have been evicted and have not been reloaded, which sets the field ''.
local function must_reload(voter_id, hash)
  return evicted_voters > 0 and redis.call('HEXISTS', hash, '') == 0 and maybe_evicted(voter_id, evicted_voters)
end

-- Each voter in memory is scored by their last event, which tells eviction who is idle.
local residents

local function touch(voter_id)
  residents[#residents + 1] = head_text
  residents[#residents + 1] = voter_id
end

local function save_residents()
  for i = 1, #residents, 2000 do
    redis.call('ZADD', P .. 'resident', unpack(residents, i, math.min(i + 1999, #residents)))
  end
  residents = {}
end

-- In place of a request's hash: the imported row was taken back, and its key is free again.
local UNDONE = 'undone'

-- Idempotency keys last a day. An import's keys are part of the voter, and last for ever.
local function recall(c, voter_id, hash)
  local stored
  if c.imported then
    stored = redis.call('HGET', hash, SEPARATOR .. c.key)
  else
    stored = redis.call('GET', P .. 'key:' .. voter_id .. SEPARATOR .. c.key)
  end
  if not stored then return nil end
  local request_hash, previous, value, stale = string.match(stored, '^([^:]*):([^:]*):([^:]*):(.*)$')
  if request_hash == UNDONE then return nil end
  if request_hash ~= c.hash then return 'key_reused' end
  return stale == '1' and 'replayed_stale' or 'replayed', tonumber(previous), tonumber(value)
end

local function remember(c, voter_id, hash, previous, value, stale)
  local result = format('%s:%d:%d:%d', c.hash, previous, value, stale and 1 or 0)
  if c.imported then
    redis.call('HSET', hash, SEPARATOR .. c.key, result)
  else
    redis.call('SET', P .. 'key:' .. voter_id .. SEPARATOR .. c.key, result, 'PX', KEY_LIFETIME_MS)
  end
end

local function request_fields(c)
  local fields = c.imported and ',"imported":true' or ''
  if c.merged then fields = fields .. ',"merged":true' end
  if c.key then return fields .. ',"key":' .. encode(c.key) .. ',"hash":"' .. c.hash .. '"' end
  return fields
end
