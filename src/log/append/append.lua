#!lua
-- Decides a batch of commands and appends their events, in one atomic step.
--
-- KEYS[1]  the partition's prefix
-- ARGV     the guard, then JSON: {partition, now, maxBacklog, channel, commands}; see commands.ts
-- Returns  {'closed'} | {'backlog'} | {'ok', epoch, head, its recordedAt, then for each command: outcome, previous, value}
--          For the outcome 'failed', `previous` is the error. For a step of a survey it is the stamp.

-- #include ../gate/guard.lua
-- #include ../gate/evictions.lua

local format, encode = string.format, cjson.encode
-- Hosts' clocks differ a little, and recorded times should not run backwards for that. A clock that was far ahead
-- must not hold the partition's time for ever, though.
local MAX_SKEW_MS = 10000

-- Of the call at hand. Formatting numbers is most of the cost of an event, so what its events share is formatted once.
local partition, epoch, first_head, head, head_text, now, now_text, evicted_voters, any_bans, stream, id_suffix
-- The requests and voters that wait for a survey. A voter's later votes in that request must wait with the first.
local waiting

local function add_entry(field, text)
  local seq = format('%d', head + 1)
  redis.call('XADD', stream, seq .. id_suffix, field, text)
  head, head_text = head + 1, seq
  return text
end

-- Appends an event in full, and returns it. `fields` is JSON members, each with a comma before it.
local function emit(kind, fields)
  local place = format('","v":2,"partition":%d,"epoch":%d,"recordedAt":%s,"seq":%d', partition, epoch, now_text, head + 1)
  return add_entry('event', '{"type":"' .. kind .. place .. fields .. '}')
end

-- Lua makes its functions anew in every run, which costs as much as a vote. A plain vote never needs those of `rare`.
local rare

-- #include ../state/bloom.lua
-- #include decide-shared.lua
-- #include decide-votes.lua

local decide = { vote = vote }
function rare()
  if decide.choose then return decide end
-- #include entry-choices.lua
-- #include decide-choices.lua
-- #include decide-limits.lua
-- #include decide-tallies.lua
-- #include decide-bans.lua
-- #include decide-records.lua
-- #include decide-corrections.lua
-- #include decide-undo.lua
-- #include decide-removals.lua
  decide = {
    vote = vote, choose = choose, add = add, ['limited vote'] = limited(vote), ['limited choose'] = limited(choose),
    survey = survey, ban = change_ban, settle = settle, settled = settled,
    board = configure_board, register = register_item, remove = remove_item, grant = grant_credits, note = note,
    correct = correct, undo = undo, choice_fields = choice_fields, find_room = find_room, take_room = take_room,
    take = take, hold = hold_voter, close = close_board,
  }
  return decide
end

-- #each call
P = KEYS[1]
local meta = open_meta('evictedVoters', 'waiting', 'evictedKeys')
if not meta then return { 'closed' } end

-- A key that Redis has evicted looks like a voter who never voted.
local evicted, evicted_keys = has_evicted(meta[7])
if evicted then return { 'closed' } end
if evicted_keys ~= (meta[7] or '0') then redis.call('HSET', P .. 'meta', 'evictedKeys', evicted_keys) end

local request, last_recorded = cjson.decode(ARGV[2]), (meta[4] or 0) + 0
first_head = meta[3] + 0
local archived = string.match(redis.call('HGET', P .. 'progress', 'vote-log:2') or '0', '%d+')
if first_head - archived >= request.maxBacklog then return { 'backlog' } end

partition, epoch, head, head_text, now = request.partition, meta[2] + 0, first_head, meta[3], request.now
if last_recorded > now and last_recorded - now < MAX_SKEW_MS then now = last_recorded end
now_text, stream, id_suffix = format('%d', now), P .. 'events', '-' .. meta[2]
evicted_voters, any_bans, residents, waiting = (meta[5] or 0) + 0, redis.call('EXISTS', P .. 'bans') == 1, {}, {}

local reply = { 'ok', epoch, 0, 0 }
for i, command in ipairs(request.commands) do
  local op = command.limit and 'limited ' .. command.op or command.op
  local voter_id = command.voter and command.board .. ':' .. command.voter
  local hash = voter_id and P .. 'voter:' .. voter_id
  -- Lua does not roll back. A damaged key must fail its own command only, or the head would stay behind the stream.
  local decided, outcome, previous, value = pcall(decide[op] or rare()[op], command, voter_id, hash)
  if not decided then
    outcome, previous = 'failed', type(outcome) == 'table' and outcome.err or outcome
    -- verify looks only at the voters who are resident or in the log.
    if voter_id then touch(voter_id) end
  end
  reply[3 * i + 2], reply[3 * i + 3], reply[3 * i + 4] = outcome, previous or 0, value or 0
end
reply[3], reply[4] = head, head > first_head and now or last_recorded

save_residents()
-- Written even when nothing was appended: a repeat may be the retry of a write that no replica holds yet, and WAIT
-- only waits for what this connection wrote.
redis.call('HSET', P .. 'meta', 'head', head_text, 'recordedAt', head > first_head and now_text or meta[4] or 0)
if meta[6] and head > first_head then
  redis.call('HDEL', P .. 'meta', 'waiting')
  redis.pcall('PUBLISH', request.channel, 'events:' .. partition)
end
return reply
