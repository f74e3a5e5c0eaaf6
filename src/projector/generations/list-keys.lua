-- Follows a script that has been made the function `body`. Runs it, and keeps the shard's set `_keys` true for every
-- key that it named. A name that is listed already costs no write.
--
-- KEYS[1]  the shard's prefix
-- Returns  what `body` does

local P, named = KEYS[1], {}
-- These take thousands of arguments, of which only the first is a key.
local ONE_KEY = { HMGET = true, HSET = true, HDEL = true, ZADD = true, ZREM = true }

local function noting(call)
  return function(command, key, ...)
    named[key or ''] = true
    if not ONE_KEY[command] then
      for _, other in ipairs({ ... }) do
        if type(other) == 'string' and string.find(other, P, 1, true) then named[other] = true end
      end
    end
    if key then return call(command, key, ...) end
    return call(command)
  end
end

local noted = setmetatable({ call = noting(redis.call), pcall = noting(redis.pcall) }, { __index = redis })
local succeeded, result = pcall(body, noted, noted)

local changes = { SADD = {}, SREM = {} }
for key in pairs(named) do
  if string.sub(key, 1, #P) == P then
    table.insert(changes[redis.call('EXISTS', key) == 1 and 'SADD' or 'SREM'], string.sub(key, #P + 1))
  end
end
for command, names in pairs(changes) do
  for i = 1, #names, 4000 do redis.call(command, P .. '_keys', unpack(names, i, math.min(i + 3999, #names))) end
end
if not succeeded then error(result, 0) end
return result
