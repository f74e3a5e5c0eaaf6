#!lua
-- Applies a batch's changes to one board in one shard. It runs inside the commit's MULTI, because a vote's effect
-- depends on the item's registration, which another partition may be changing.
--
-- KEYS[1]  the shard's prefix
-- ARGV     the board; votes as JSON: item, up, down, item, …; registrations as JSON: item, placement, details, item, …
--
-- A placement is '<owner>\31<scope>', or '' for a removed item. Nothing is stored as zero except a score, so that
-- the result does not depend on how events were batched.

local P, board = KEYS[1], ARGV[1]
local ups, downs, scores, placements = P .. 'up:' .. board, P .. 'down:' .. board, P .. 'score:' .. board, P .. 'placement:' .. board

local function add_to_owner(owner, field, amount)
  if owner == '' or amount == 0 then return end
  local key = P .. 'owner:' .. owner
  if redis.call('HINCRBY', key, board .. field, string.format('%d', amount)) == 0 then redis.call('HDEL', key, board .. field) end
end

local function add_to_count(key, item, amount)
  if amount ~= 0 and redis.call('ZINCRBY', key, string.format('%d', amount), item) == '0' then redis.call('ZREM', key, item) end
end

local function parts_of(placement) return string.match(placement, '^(.*)\31(.*)$') end

local registrations = cjson.decode(ARGV[3])
for i = 1, #registrations, 3 do
  local item, placement = registrations[i], registrations[i + 1]
  local up, down = tonumber(redis.call('ZSCORE', ups, item)) or 0, tonumber(redis.call('ZSCORE', downs, item)) or 0
  local owner, scope = parts_of(redis.call('HGET', placements, item) or '')
  if owner then
    add_to_owner(owner, ':up', -up)
    add_to_owner(owner, ':down', -down)
    if scope ~= '' then redis.call('ZREM', scores .. ':' .. scope, item) end
  end
  owner, scope = parts_of(placement)
  if owner then
    add_to_owner(owner, ':up', up)
    add_to_owner(owner, ':down', down)
    redis.call('ZADD', scores, up - down, item)
    if scope ~= '' then redis.call('ZADD', scores .. ':' .. scope, up - down, item) end
  else
    redis.call('ZREM', scores, item)
  end
  redis.call('HSET', placements, item, placement)
  redis.call('HSET', P .. 'details:' .. board, item, registrations[i + 2])
end

local votes, any_placed = cjson.decode(ARGV[2]), redis.call('EXISTS', placements) == 1
for i = 1, #votes, 3 do
  local item, up, down = votes[i], votes[i + 1], votes[i + 2]
  add_to_count(ups, item, up)
  add_to_count(downs, item, down)
  local placement = any_placed and redis.call('HGET', placements, item)
  if placement ~= '' then
    local change = string.format('%d', up - down)
    redis.call('ZINCRBY', scores, change, item)
    if placement then
      local owner, scope = parts_of(placement)
      add_to_owner(owner, ':up', up)
      add_to_owner(owner, ':down', down)
      if scope ~= '' then redis.call('ZINCRBY', scores .. ':' .. scope, change, item) end
    end
  end
end
