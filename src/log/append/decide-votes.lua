-- Part of append.lua: votes, and what tallies share with them.
--
-- A voter's hash holds '<value>:<at>' for each item. ':w' after it means that a ban has withdrawn it. Its choices follow.

local SPENT_GRACE_MS = 3600000

local function parse_entry(stored)
  if not stored then return 0, nil, false, '' end
  local value, at, choices = string.match(stored, '^([^:]+):(%d+)(.*)$')
  local withdrawn = choices ~= '' and string.sub(choices, 1, 2) == ':w'
  return tonumber(value), tonumber(at), withdrawn, withdrawn and string.sub(choices, 3) or choices
end

local function facts(c, item, previous, value, at_text, previous_at)
  return ',"board":"' .. c.board .. '","item":' .. encode(item) .. ',"voter":' .. encode(c.voter)
    .. format(',"previous":%d,"value":%d,"at":', previous, value) .. at_text
    .. (previous_at and format(',"previousAt":%d', previous_at) or '')
end

local function move_vote(c, hash, item, value, at, withdraw, choices)
  local at_text = format('%d', at)
  local more = choices == '' and '' or rare().choice_fields(withdraw and choices or '', choices, withdraw)
  if withdraw then
    emit('vote.withdrawn', facts(c, item, value, 0, at_text, at) .. more)
  else
    emit('vote.reinstated', facts(c, item, 0, value, at_text, at) .. more)
  end
  redis.call('HSET', hash, item, format(withdraw and '%d:%s:w' or '%d:%s', value, at_text) .. choices)
end

-- The vote that a new one replaces: its value, its time and its choices.
local function standing_on(c, voter_id, hash, item)
  local value, at, withdrawn, choices = parse_entry(redis.call('HGET', hash, item))
  if withdrawn then
    -- The ban was lifted, and the steps that bring the votes back have not reached this one yet.
    move_vote(c, hash, item, value, at, false, choices)
    touch(voter_id)
  end
  return value, at, choices
end

-- Answers for a command that must not be decided now, or returns nothing.
local function screen(c, voter_id, hash)
  if must_reload(voter_id, hash) then return 'reload' end
  if c.key then
    local outcome, previous, value = recall(c, voter_id, hash)
    if outcome then return outcome, previous, value end
  end
  if c.replayOnly then return 'refused' end
  local banned, held = ban_of(c, voter_id)
  if held then return 'erasing' end
  -- A merge withdraws such votes right afterwards, so that lifting the ban brings them back.
  if banned and not c.merged then return 'banned' end
end

-- Takes all of `cost` or none of it: from the day's allowance first, then from credits.
-- Returns the event's `spent` field and, when credits were used, what is left of them. Nil when it cannot be paid.
local function spend(c, voter_id, cost)
  if not c.allowance or cost == 0 then return '' end
  local resets_at = c.allowance.resetsAt
  local key = format('%sspent:%d:', P, resets_at) .. voter_id
  local used, credits = tonumber(redis.call('GET', key)) or 0, credits_of(voter_id)
  local daily = math.min(cost, math.max(0, c.allowance.perDay - used))
  local paid = cost - daily
  if paid > credits then return nil end
  redis.call('SET', key, used + daily, 'PX', math.max(0, resets_at - now) + SPENT_GRACE_MS)
  return format(',"spent":{"daily":%d,"dailyUsed":%d,"resetsAt":%d,"credits":%d,"creditsLeft":%d}',
    daily, used + daily, resets_at, paid, credits - paid), paid > 0 and format('%d', credits - paid) or nil
end

local function finish_ballot(c, voter_id, hash, previous, value, credits_left)
  if credits_left then write_record('credits', voter_id, credits_left) end
  if c.key then remember(c, voter_id, hash, previous, value, false) end
  touch(voter_id)
  return 'applied', previous, value
end

local function unchanged(c, voter_id, hash, value, stale)
  if c.key then
    emit('key.recorded', ',"board":"' .. c.board .. '","item":' .. encode(c.item) .. ',"voter":' .. encode(c.voter)
      .. format(',"previous":%d,"value":%d', value, value) .. (stale and ',"stale":true' or '') .. request_fields(c))
    remember(c, voter_id, hash, value, value, stale)
    if c.imported then touch(voter_id) end
  end
  return stale and 'stale' or 'repeat', value, value
end

local function write_vote(c, hash, item, previous, previous_at, choices, value, at, new_choices, more)
  local at_text = at == now and now_text or format('%d', at)
  if choices ~= '' or new_choices ~= '' then more = rare().choice_fields(choices, new_choices) .. more end
  if previous_at then more = format(',"previousAt":%d', previous_at) .. more end
  if at ~= now then more = ',"at":' .. at_text .. more end
  -- The short form; see ../streams/entries.ts.
  add_entry('v', '[' .. now_text .. ',"' .. c.board .. '",' .. encode(item) .. ',' .. encode(c.voter)
    .. format(',%d,%d', previous, value) .. (more == '' and ']' or ',{' .. string.sub(more, 2) .. '}]'))
  redis.call('HSET', hash, item, (value == 1 and '1:' or format('%d:', value)) .. at_text .. new_choices)
end

-- Pays for a vote and casts it, within the board's limit. `was` and `is` are what its caller is told.
local function cast(c, voter_id, hash, previous, previous_at, choices, value, at, new_choices, was, is)
  local outcome, ousted
  if c.limit then outcome, ousted = rare().find_room(c, previous, value, at) end
  if outcome == 'stale' then return unchanged(c, voter_id, hash, was, true) end
  if outcome then return outcome end
  local spent, credits_left = spend(c, voter_id, (is ~= 0 and is ~= was) and 1 or 0)
  if not spent then return 'exhausted' end
  if c.limit then new_choices = rare().take_room(c, voter_id, hash, ousted, previous, previous_at, value, at, choices, new_choices) end
  if c.kind and not c.outOf then spent = ',"kind":' .. encode(c.kind) .. spent end
  write_vote(c, hash, c.item, previous, previous_at, choices, value, at, new_choices, spent .. request_fields(c))
  return finish_ballot(c, voter_id, hash, was, is, credits_left)
end

local function vote(c, voter_id, hash)
  local outcome, first_previous, first_value = screen(c, voter_id, hash)
  if outcome then return outcome, first_previous, first_value end

  local previous, previous_at, choices = standing_on(c, voter_id, hash, c.item)
  local at = c.at or math.max(c.now or now, previous_at or 0)
  if previous_at then
    if at < previous_at then return unchanged(c, voter_id, hash, previous, true) end
    if c.value == previous and (not c.at or at == previous_at) then return unchanged(c, voter_id, hash, previous, false) end
  end
  return cast(c, voter_id, hash, previous, previous_at, choices, c.value, at, c.value == 0 and '' or choices, previous, c.value)
end
