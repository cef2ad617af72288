-- Ctrl-C, SIGTERM and a hang-up, for whoever asked last.
local core = require "allot.core"
local loop = require "allot.async.loop"
local uv = require "luv"

local interrupt = {}

local listeners, watchers = {}, {}

---@param number integer
local function watch(number)
  local watcher = uv.new_signal()
  watcher:start(number, function(name)
    core.preempt_on(number)
    local listener = listeners[#listeners]
    if not listener then return end
    listener.heard = name
    listener.callback(name)
  end)
  watcher:unref()
  core.preempt_on(number)
  watchers[#watchers + 1] = watcher
end

---@param listener table
local function stop_listening(listener)
  for i = #listeners, 1, -1 do
    if listeners[i] == listener then table.remove(listeners, i) end
  end
  local outer = listeners[#listeners]
  if outer and listener.heard then
    outer.heard = listener.heard
    loop.after(0, function() outer.callback(outer.heard) end)
  end
  if outer then return end
  while #watchers > 0 do
    loop.close(table.remove(watchers))
  end
end

---Calls back on a signal until the returned value is closed. The callback must not wait or raise.
---The listener before this one hears of the signal afterwards, so a script can still print what it has.
---@param callback fun(signal: "sigint"|"sigterm"|"sighup")
---@return { heard?: string } listener for a `<close>` variable
function interrupt.listen(callback)
  if #listeners == 0 then
    watch(uv.constants.SIGINT)
    watch(uv.constants.SIGTERM)
    if not core.is_ignored(uv.constants.SIGHUP) then watch(uv.constants.SIGHUP) end -- As under nohup.
  end
  local listener = setmetatable({ callback = callback }, { __close = stop_listening })
  listeners[#listeners + 1] = listener
  return listener
end

return interrupt
