#!lua flags=allow-oom
-- Opens a shard to readers if its checkpoints have reached a goal. Until then they get 503, never a partial count.
--
-- KEYS[1]  the shard's prefix
-- ARGV     for each partition, the sequence number to reach
-- Returns  1 when the shard is open afterwards, else 0

for partition, goal in ipairs(ARGV) do
  local checkpoint = redis.call('GET', KEYS[1] .. '_checkpoint:' .. (partition - 1)) or '0'
  if tonumber(string.match(checkpoint, '%d+')) < tonumber(goal) then return redis.call('EXISTS', KEYS[1] .. '_ready') end
end
redis.call('SET', KEYS[1] .. '_ready', 1)
return 1
