#!lua flags=allow-oom
-- Takes some items of one expired bucket out of its window. Folds already ignore the bucket, so it only shrinks.
--
-- KEYS[1]  the shard's prefix
-- Returns  1 when there may be more to do, else 0

-- #include orders.lua

local STEP_ITEMS = 100

local name = watermark and redis.call('ZRANGE', P .. '_buckets', '-inf', watermark, 'BYSCORE', 'LIMIT', 0, 1)[1]
if not name then return 0 end
local window_name, board = string.match(name, '^bucket:(%a+):%d+:(.*)$')
local w = window_name == 'hour' and 1 or window_name == 'day' and 2 or 3

local entries = redis.call('HRANDFIELD', P .. name, STEP_ITEMS, 'WITHVALUES')
local sums = {}
for i = 1, #entries, 2 do
  local item = string.match(entries[i], '^\31?(.*)$')
  sums[item] = (sums[item] or 0) + entries[i + 1]
  redis.call('HDEL', P .. name, entries[i])
end
if #entries < 2 * STEP_ITEMS then redis.call('ZREM', P .. '_buckets', name) end

for item, sum in pairs(sums) do
  local record = parse_record(redis.call('HGET', P .. 'record:' .. board, item))
  record[w] = record[w] - sum
  gather('HSET', 'record:' .. board, item, format_record(record))
  local placement = redis.call('HGET', P .. 'placement:' .. board, item)
  if placement ~= '' then
    local created_at, scope = parse_placement(placement)
    rank_in_window(names_of(board), w, item, record, created_at)
    if scope then rank_in_window(names_of(board .. ':' .. scope), w, item, record, created_at) end
  end
end
flush()
return 1
