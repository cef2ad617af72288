-- Keeps a restart from overlapping the commands of an allot that was killed. core/binding/marks.c says how.
local core = require "allot.core"
local uv = require "luv"

local leftovers = {}

local LOOK_MILLISECONDS = 10 -- between looks at whether they have ended
local MOST_LOOKS = 6000 -- A minute. Only a supervisor that has been suspended takes so long.

local mark ---@type integer?

---Blocks until the commands of this user's dead runs have ended, since nothing else should start meanwhile.
---@return boolean? ended
---@return string? message
function leftovers.outwait()
  for _ = 1, MOST_LOOKS do
    local found, message = core.has_leftovers()
    if found == nil then return nil, message end
    if not found then return true end
    uv.sleep(LOOK_MILLISECONDS)
  end
  return nil, 'the commands of an allot that was killed have not ended; look for a suspended "supervisor" process'
end

---The first call waits for the leftovers of others.
---@return integer? descriptor whoever holds it counts as left over once this process is dead
---@return string? message
function leftovers.mark()
  if mark then return mark end
  local ended, message = leftovers.outwait()
  if not ended then return nil, message end
  mark, message = core.take_marks()
  return mark, message
end

return leftovers
