-- Work that must be done even after a cancellation, and that may wait, which a cancelled task cannot.
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local notices = require "allot.base.notices"

local cleanup = {}

-- So many signals during `wait` give up on the clean-ups. One may be the first that the user sends.
local SIGNALS_TO_GIVE_UP = 2

local under_way = {} ---@type table<allot.Task, true>
local bell = loop.bell()

---Starts a task that `loop.cancel_all` spares. Safe in a `__close`, since the action starts in a later turn.
---@param action fun(): any
---@return allot.Task
function cleanup.start(action)
  local task
  task = loop.spawn(function()
    local _ <close> = loop.defer(function()
      under_way[task] = nil
      bell:ring()
    end)
    loop.sleep(0)
    return action()
  end)
  task.spared = true
  under_way[task] = true
  return task
end

local function give_up()
  notices.post(under_way, "given up", "a clean-up was cut short, so what was set up may still be in place.")
  for task in pairs(under_way) do
    task:cancel()
  end
end

---Waits for every clean-up, including those that start meanwhile. A clean-up must not call this.
function cleanup.wait()
  if not next(under_way) then return end
  local signals = 0
  local _ <close> = interrupt.listen(function()
    signals = signals + 1
    if signals >= SIGNALS_TO_GIVE_UP then return give_up() end
    notices.announce("allot is still cleaning up. Interrupt it once more to cut that short.")
  end)
  while next(under_way) do
    bell:wait()
  end
end

return cleanup
