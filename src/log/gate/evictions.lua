local function info_field(section, name)
  local info = redis.call('INFO', section)
  local _, colon = string.find(info, name, 1, true)
  return colon and string.match(info, '^%S+', colon + 1)
end

-- Redis evicts nothing while a script runs.
local evictions

-- Returns whether Redis may have evicted the partition's keys since its counter stood at `before`, and the counter.
-- Policies that only take keys with a lifetime leave them alone.
local function has_evicted(before)
  evictions = evictions or info_field('stats', '\nevicted_keys:') or '0'
  if evictions == '0' or evictions == before then return false, evictions end
  return not string.find(info_field('memory', '\nmaxmemory_policy:') or '', '^volatile'), evictions
end
