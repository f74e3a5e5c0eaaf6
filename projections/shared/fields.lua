-- Reads and writes that take one command for each key, however many items a fold changes. A call from Lua costs more
-- than the work on one field. Keys are relative to the shard.

local P, format = KEYS[1], string.format
-- `unpack` fails near 8,000 values.
local MAX_ARGUMENTS = 4000

-- The values of a hash's fields, with false or nil for what is absent.
local function read_fields(key, fields)
  if redis.call('EXISTS', P .. key) == 0 then return {} end
  local values = redis.call('HMGET', P .. key, unpack(fields, 1, math.min(MAX_ARGUMENTS, #fields)))
  for i = MAX_ARGUMENTS + 1, #fields do values[i] = redis.call('HGET', P .. key, fields[i]) end
  return values
end

local gathered = { ZREM = {}, HDEL = {}, ZADD = {}, HSET = {} }

-- Adds one or two arguments to a command that `flush` will run.
local function gather(command, key, a, b)
  local args = gathered[command][key]
  if not args then
    args = { n = 0 }
    gathered[command][key] = args
  end
  local n = args.n
  args[n + 1], args[n + 2], args.n = a, b, b and n + 2 or n + 1
end

-- Zero is never stored, so that the result does not depend on how events were batched.
local function gather_count(key, field, count)
  if count == 0 then gather('HDEL', key, field) else gather('HSET', key, field, format('%d', count)) end
end

-- Removals run first.
local function flush()
  for _, command in ipairs({ 'ZREM', 'HDEL', 'ZADD', 'HSET' }) do
    for key, args in pairs(gathered[command]) do
      for i = 1, args.n, MAX_ARGUMENTS do
        redis.call(command, P .. key, unpack(args, i, math.min(i + MAX_ARGUMENTS - 1, args.n)))
      end
    end
    gathered[command] = {}
  end
end
