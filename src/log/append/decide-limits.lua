-- Part of append.lua: the limit on a voter's standing votes.
--
-- They are counted in the ZSET 'standing:<board>:<voter>', as '<scope>\31<at>\31<item>' in the order of bytes. It is only
-- a cache of the voter's hash. It holds a stamp of the voter's last event, so any event that did not keep it up voids it.
-- ../write/limits.ts then surveys the voter, and also says which of their items are locked or removed.

local SURVEY_LIFETIME_MS = 3600000
local SEALED, UNSEALED = '\1', '\2'

local function stamp_of(per, voter_id)
  save_residents()
  return format('%s:%d:%s', per, epoch, redis.call('ZSCORE', P .. 'resident', voter_id) or '')
end

local function member_of(scope, at, item)
  return scope .. format('\31%015d\31', at) .. item
end

local function in_scope(command, c, ...)
  return redis.call(command, c.standing, '[' .. c.limit.scope .. '\31', '(' .. c.limit.scope .. '\32', ...)
end

-- Takes a page of a survey. The first step, without a stamp, only asks for one.
local function survey(c, voter_id, hash)
  if must_reload(voter_id, hash) then return 'reload' end
  local key, stamp = P .. 'standing:' .. voter_id, stamp_of(c.per, voter_id)
  if redis.call('ZSCORE', key, SEALED .. stamp) then return 'repeat' end
  if not redis.call('ZSCORE', key, UNSEALED .. stamp) then
    if c.stamp then return 'stale' end
    redis.call('UNLINK', key)
    redis.call('ZADD', key, 0, UNSEALED .. stamp)
  end
  if c.stamp and c.stamp ~= stamp then return 'stale' end
  for _, standing in ipairs(c.votes) do redis.call('ZADD', key, 0, member_of(unpack(standing))) end
  if c.last then redis.call('ZADD', key, 0, SEALED .. stamp) end
  redis.call('PEXPIRE', key, SURVEY_LIFETIME_MS)
  return 'applied', stamp
end

-- Returns an outcome if the vote cannot be cast, and otherwise the votes that have to go for it.
local function find_room(c, previous, value, at)
  local limit, ousted = c.limit, {}
  local excess = previous == 0 and value ~= 0 and in_scope('ZLEXCOUNT', c) - limit.votes + 1 or 0
  if excess <= 0 then return nil, ousted end
  if not limit.vetted then return 'survey' end
  local conditions, members = {}, in_scope('ZRANGE', c, 'BYLEX', 'LIMIT', 0, limit.vetted.first)
  for _, vetted in ipairs(limit.vetted.shut) do conditions[vetted[1]] = vetted[2] end
  -- A vote on a removed item gives way first, and one on a locked item never.
  for _, wanted in ipairs({ 'removed', limit.replace and 'open' or nil }) do
    for _, member in ipairs(members) do
      local cast_at, item = string.match(member, '\31(%d+)\31(.*)$')
      if #ousted < excess and (conditions[item] or 'open') == wanted then
        if wanted == 'open' and tonumber(cast_at) > at then return 'stale' end
        table.insert(ousted, { member = member, item = item })
      end
    end
  end
  if #ousted < excess then return 'full' end
  return nil, ousted
end

-- Clears the ousted votes and counts the new one. Returns its choices, with the scope that it counts under.
local function take_room(c, voter_id, hash, ousted, previous, previous_at, value, at, choices, new_choices)
  for _, gone in ipairs(ousted) do
    local held, held_at, held_choices = standing_on(c, voter_id, hash, gone.item)
    local cleared = format_choices({ scope = '', out_of = parse_choices(held_choices).out_of, kinds = {}, clocks = {} })
    write_vote(c, hash, gone.item, held, held_at, held_choices, 0, math.max(at, held_at), cleared, request_fields({ imported = c.imported, merged = c.merged }))
    redis.call('ZREM', c.standing, gone.member)
  end
  local scope, parsed = c.limit.scope, parse_choices(new_choices)
  if previous ~= 0 then
    local recorded = parse_choices(choices).scope
    if c.limit.per == 'scope' and recorded ~= '' then scope = recorded end
    -- A vote without a scope of its own was surveyed under its item's, which may have changed since.
    c.void = redis.call('ZREM', c.standing, member_of(scope, previous_at, c.item)) == 0
  elseif value ~= 0 then
    parsed.scope = scope
  end
  if value ~= 0 then redis.call('ZADD', c.standing, 0, member_of(scope, at, c.item)) end
  return format_choices(parsed)
end

local function limited(decide)
  return function(c, voter_id, hash)
    if must_reload(voter_id, hash) then return 'reload' end
    local turn, first = c.limit.request .. ':' .. voter_id, head
    c.standing = P .. 'standing:' .. voter_id
    local surveyed = redis.call('ZSCORE', c.standing, SEALED .. stamp_of(c.limit.per, voter_id))
    if waiting[turn] or (not surveyed and redis.call('EXISTS', hash) == 1) then
      waiting[turn] = true
      return 'survey'
    end
    if not surveyed then redis.call('UNLINK', c.standing) end
    if c.limit.replace then
      -- Dated after the others, so that even within a millisecond it is clear which is the oldest.
      local newest = redis.call('ZRANGE', c.standing, '(' .. c.limit.scope .. '\32', '[' .. c.limit.scope .. '\31', 'BYLEX', 'REV', 'LIMIT', 0, 1)[1]
      c.now = newest and math.max(now, string.match(newest, '\31(%d+)\31') + 1)
    end
    local outcome, previous, value = decide(c, voter_id, hash)
    waiting[turn] = outcome == 'survey'
    if head > first then
      redis.call('ZREMRANGEBYLEX', c.standing, '-', '(\31')
      if not c.void then redis.call('ZADD', c.standing, 0, SEALED .. stamp_of(c.limit.per, voter_id)) end
      redis.call('PEXPIRE', c.standing, SURVEY_LIFETIME_MS)
    end
    return outcome, previous, value
  end
end
