-- What follows the part of a script that runs once for each call in a bundle; see bundles.ts.
-- The bundle has each call's prefix as a key. Its arguments are, for each call, how many it has and then those.

local replies, at = {}, 1
for i, prefix in ipairs(BUNDLED_KEYS) do
  local last = at + BUNDLED_ARGV[at]
  KEYS, ARGV = { prefix }, {}
  for n = at + 1, last do ARGV[n - at] = BUNDLED_ARGV[n] end
  at = last + 1
  -- The calls before this one have taken effect, so its failure must not become theirs.
  local ran, reply = pcall(each_call)
  replies[i] = ran and (reply or false) or not ran and { err = type(reply) == 'table' and reply.err or 'ERR ' .. reply }
end
return replies
