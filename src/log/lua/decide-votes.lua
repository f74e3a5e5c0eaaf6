-- Part of append.lua: votes, tallies, and the steps of a ban.
--
-- A voter's hash holds '<value>:<at>' for each item, and on a tally board also for each item and five-minute bucket.
-- ':w' after it means that a ban has withdrawn it.

local BUCKET_MS = 300000
local SETTLE_ENTRIES = 200
local SPENT_GRACE_MS = 3600000

local function parse_entry(stored)
  if not stored then return 0, nil, false end
  local value, at, flag = string.match(stored, '^([^:]+):(%d+)(.*)$')
  return tonumber(value), tonumber(at), flag ~= ''
end

local function facts(c, item, previous, value, at_text, previous_at)
  return ',"board":"' .. c.board .. '","item":' .. encode(item) .. ',"voter":' .. encode(c.voter)
    .. format(',"previous":%d,"value":%d,"at":', previous, value) .. at_text
    .. (previous_at and format(',"previousAt":%d', previous_at) or '')
end

local function move_vote(c, hash, item, value, at, withdraw)
  local at_text = format('%d', at)
  if withdraw then
    emit('vote.withdrawn', facts(c, item, value, 0, at_text, at))
  else
    emit('vote.reinstated', facts(c, item, 0, value, at_text, at))
  end
  redis.call('HSET', hash, item, format(withdraw and '%d:%s:w' or '%d:%s', value, at_text))
end

local function move_bucket(c, hash, item, count, start, withdraw)
  local total, latest_at = parse_entry(redis.call('HGET', hash, item))
  local after, start_text = withdraw and total - count or total + count, format('%d', start)
  emit(withdraw and 'tally.withdrawn' or 'tally.reinstated',
    facts(c, item, total, after, start_text, latest_at) .. format(',"bucketTotal":%d', count))
  redis.call('HSET', hash, item, format('%d:%d', after, latest_at),
    item .. SEPARATOR .. start_text, format(withdraw and '%d:%s:w' or '%d:%s', count, start_text))
end

-- Answers for a command that must not be decided now, or returns nothing.
local function screen(c, voter_id, hash)
  if must_reload(voter_id, hash) then return 'reload' end
  if c.key then
    local outcome, previous, value = recall(c, voter_id, hash)
    if outcome then return outcome, previous, value end
  end
  if c.replayOnly then return 'refused' end
  if is_banned(voter_id) then return 'banned' end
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

local function vote(c)
  local voter_id = c.board .. ':' .. c.voter
  local hash = P .. 'voter:' .. voter_id
  local outcome, first_previous, first_value = screen(c, voter_id, hash)
  if outcome then return outcome, first_previous, first_value end

  local previous, previous_at, withdrawn = parse_entry(redis.call('HGET', hash, c.item))
  if withdrawn then
    -- The ban was lifted, and the steps that bring the votes back have not reached this one yet.
    move_vote(c, hash, c.item, previous, previous_at, false)
    touch(voter_id)
  end
  local at = c.at or math.max(now, previous_at or 0)
  if previous_at then
    if at < previous_at then return unchanged(c, voter_id, hash, previous, true) end
    if c.value == previous and (not c.at or at == previous_at) then return unchanged(c, voter_id, hash, previous, false) end
  end

  local spent, credits_left = spend(c, voter_id, (c.value ~= 0 and c.value ~= previous) and 1 or 0)
  if not spent then return 'exhausted' end
  local at_text = at == now and now_text or format('%d', at)
  emit('vote.cast', facts(c, c.item, previous, c.value, at_text, previous_at) .. spent .. request_fields(c))
  redis.call('HSET', hash, c.item, format('%d:%s', c.value, at_text))
  return finish_ballot(c, voter_id, hash, previous, c.value, credits_left)
end

local function add(c)
  local voter_id = c.board .. ':' .. c.voter
  local hash = P .. 'voter:' .. voter_id
  local outcome, first_previous, first_value = screen(c, voter_id, hash)
  if outcome then return outcome, first_previous, first_value end
  local spent, credits_left = spend(c, voter_id, c.count)
  if not spent then return 'exhausted' end

  local at = c.at or now
  local start = at - at % BUCKET_MS
  local bucket = c.item .. format('%s%d', SEPARATOR, start)
  local in_bucket, _, withdrawn = parse_entry(redis.call('HGET', hash, bucket))
  if withdrawn then move_bucket(c, hash, c.item, in_bucket, start, false) end
  local previous, previous_at = parse_entry(redis.call('HGET', hash, c.item))
  local value = previous + c.count
  emit('tally.added', facts(c, c.item, previous, value, format('%d', at), previous_at)
    .. format(',"bucketTotal":%d', in_bucket + c.count) .. spent .. request_fields(c))
  redis.call('HSET', hash, c.item, format('%d:%d', value, math.max(at, previous_at or 0)),
    bucket, format('%d:%d', in_bucket + c.count, start))
  return finish_ballot(c, voter_id, hash, previous, value, credits_left)
end

-- One bounded step towards making a voter's entries agree with their ban. Returns the next cursor and how many moved.
local function settle(c)
  local voter_id = c.board .. ':' .. c.voter
  local hash = P .. 'voter:' .. voter_id
  if must_reload(voter_id, hash) then return 'reload' end
  local banned, moved = is_banned(voter_id), 0
  local page = redis.call('HSCAN', hash, c.cursor, 'COUNT', SETTLE_ENTRIES)
  for i = 1, #page[2], 2 do
    local field = page[2][i]
    local item, bucket = string.match(field, '^([^\31]*)(.*)$')
    if item ~= '' and c.tally == (bucket ~= '') then
      -- Read again, because HSCAN may return a field twice.
      local value, at, withdrawn = parse_entry(redis.call('HGET', hash, field))
      if value ~= 0 and withdrawn ~= banned then
        local move = c.tally and move_bucket or move_vote
        move(c, hash, item, value, at, banned)
        moved = moved + 1
      end
    end
  end
  if moved > 0 then touch(voter_id) end
  return 'applied', tonumber(page[1]), moved
end

-- Ends the steps, unless the ban has changed again since they began.
local function settled(c)
  local voter_id = c.board .. ':' .. c.voter
  local _, seq = read_record('bans', voter_id)
  if (seq or 0) > c.since then return 'stale' end
  redis.call('SREM', P .. 'unsettled', voter_id)
  return 'applied'
end
