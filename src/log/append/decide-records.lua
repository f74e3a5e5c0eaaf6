-- Part of append.lua: boards, items, credits and read marks. `c.fields` is JSON members that the caller encoded.

-- Also returns whether the record is another than the one that a patch was worked out from.
local function last_event(c, hash, field)
  local text, seq = read_record(hash, field)
  return text and cjson.decode(text), c.patches and c.patches ~= (seq and format('%d:', seq) .. text or '')
end

local function configure_board(c)
  local last, changed = last_event(c, 'boards', c.board)
  if changed then return 'stale' end
  if last and last.type == 'board.deleting' then return 'deleting' end
  if last and (last.rules.mode ~= c.mode or (last.rules.rating and last.rules.rating.max) ~= c.outOf) then
    return 'mode_fixed'
  end
  write_record('boards', c.board, emit('board.configured', c.fields))
  return 'applied'
end

-- The creation time that somebody gave. Format 1 put the time of the registration in place of none.
local function given_time(last)
  if not last or last.undated or (last.v == 1 and last.createdAt == last.registeredAt) then return nil end
  return last.createdAt
end

local function restrict_item()
  redis.call('HSET', P .. 'meta', 'lastRemoval', head_text)
end

local function register_item(c)
  local field = c.board .. ':' .. c.item
  local last, changed = last_event(c, 'items', field)
  if changed then return 'stale' end
  -- Editing a post must not make it new again.
  local registered_at = last and last.registeredAt or now
  local created_at = c.createdAt or (not c.undated and given_time(last))
  local times = format(',"registeredAt":%d,"createdAt":%d', registered_at, created_at or registered_at)
  local moderated = c.by and c.locked ~= (last and last.locked or nil)
  local fields = moderated and c.fields .. ',"by":' .. cjson.encode(c.by) or c.fields
  write_record('items', field, emit('item.registered', fields .. times .. (created_at and '' or ',"undated":true')))
  if c.locked then restrict_item() end
  return 'applied'
end

local function remove_item(c)
  local field = c.board .. ':' .. c.item
  local last = last_event(c, 'items', field)
  if last and last.type == 'item.removed' then return 'repeat' end
  local times = last and format(',"registeredAt":%d', last.registeredAt) or ''
  if given_time(last) then times = times .. format(',"createdAt":%d', last.createdAt) end
  write_record('items', field, emit('item.removed', c.fields .. times))
  restrict_item()
  return 'applied'
end

local function grant_credits(c, voter_id)
  if select(2, ban_of(c, voter_id)) then return 'erasing' end
  local outcome, first_previous, first_value = recall(c, voter_id)
  if outcome then return outcome, first_previous, first_value end
  local previous = credits_of(voter_id)
  local value = previous + c.amount
  emit('credits.granted', c.fields .. format(',"creditsLeft":%d', value) .. request_fields(c))
  write_record('credits', voter_id, format('%d', value))
  remember(c, voter_id, nil, previous, value, false)
  return 'applied', previous, value
end

-- An event that needs no decision and leaves no state.
local function note(c)
  emit(c.type, c.fields)
  return 'applied'
end
