#!lua
-- Applies a batch's changes to one board in one shard, and scores the items that changed. Only integers are
-- accumulated, so the scores do not depend on how events were batched.
--
-- KEYS[1]  the shard's prefix
-- ARGV     the board, then JSON: for each item [item, up, down, earliest vote or -1, [time, change, …], new placement or false]

-- #include orders.lua

local board, changes = ARGV[1], cjson.decode(ARGV[2])
local records, placements = 'record:' .. board, 'placement:' .. board
local any_placed = redis.call('EXISTS', P .. placements) == 1

-- The key of the bucket that a time falls into, or nothing when that lies behind the watermark.
local bucket_keys = { {}, {}, {} }
local function bucket_key(w, time)
  local key = bucket_keys[w][time]
  if key == nil then
    local window = WINDOWS[w]
    local name = format('bucket:%s:%d:', window.name, time - time % window.bucket) .. board
    key = leaves_at(window, time) > watermark and P .. name
    if key then redis.call('ZADD', P .. '_buckets', leaves_at(window, time), name) end
    bucket_keys[w][time] = key
  end
  return key
end

local function mark_creation(item, created_at, command, ...)
  for w = 1, created_at and #WINDOWS or 0 do
    local key = bucket_key(w, created_at)
    if key then redis.call(command, key, '\31' .. item, ...) end
  end
end

local function unlist(list, item)
  for _, name in pairs(names_of(list)) do gather('ZREM', name, item) end
end

-- `all` also writes the scores that a like cannot have changed.
local function rank(list, item, record, created_at, all)
  local names, born = names_of(list), created_at or math.max(record.first, 0)
  gather('ZADD', names.hot, hot(record.up - record.down, born), item)
  gather('ZADD', names.best, best(record.up, record.down), item)
  if all then gather('ZADD', names.new, format('%d', born), item) end
  if all or record.down > 0 then gather('ZADD', names.controversial, controversial(record.up, record.down), item) end
  for w = 1, #WINDOWS do rank_in_window(names, w, item, record, created_at) end
end

for _, change in ipairs(changes) do
  local item, up, down, first, buckets, new_placement = unpack(change)
  local stored = redis.call('HGET', P .. records, item)
  local record, placement = parse_record(stored), any_placed and redis.call('HGET', P .. placements, item)
  local all = not stored or down ~= 0
  record.up, record.down = record.up + up, record.down + down
  if first >= 0 and (record.first < 0 or first < record.first) then record.first, all = first, true end

  for i = 1, #buckets, 2 do
    local amount = format('%d', buckets[i + 1])
    for w = 1, #WINDOWS do
      local key = bucket_key(w, buckets[i])
      if key then
        record[w] = record[w] + buckets[i + 1]
        if redis.call('HINCRBY', key, item, amount) == 0 then redis.call('HDEL', key, item) end
      end
    end
  end
  gather('HSET', records, item, format_record(record))

  if new_placement then
    local created_at, scope = parse_placement(placement)
    mark_creation(item, created_at, 'HDEL')
    if scope then unlist(board .. ':' .. scope, item) end
    if new_placement == '' then unlist(board, item) end
    mark_creation(item, parse_placement(new_placement), 'HSET', 0)
    gather('HSET', placements, item, new_placement)
    placement, all = new_placement, true
  end
  if placement ~= '' then
    local created_at, scope = parse_placement(placement)
    rank(board, item, record, created_at, all)
    if scope then rank(board .. ':' .. scope, item, record, created_at, all) end
  end
end
flush()
