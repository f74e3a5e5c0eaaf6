-- What the stream readers share.

local ids, values = {}, {}

local function collect(entries)
  for i = 1, #entries do ids[#ids + 1], values[#values + 1] = entries[i][1], entries[i][2][2] end
end

-- What has been collected, for entries.ts. Two texts parse several times faster than a nested reply.
local function collected() return table.concat(ids, ','), table.concat(values, ',') end

local function seq_of(id) return tonumber(string.match(id, '%d+')) end
