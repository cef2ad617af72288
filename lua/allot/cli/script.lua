-- allot SCRIPT.lua: runs a script with the module and the loop ready.
local errors = require "allot.base.errors"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local output = require "allot.cli.output"
local userfile = require "allot.base.userfile"

local script = {}

---A scenario or a strategy runs as a script without a fault, and does nothing.
---@param path string
---@param returned any
local function warn_if_unused(path, returned)
  if type(returned) ~= "table" then return end
  if rawget(returned, "capacity") and rawget(returned, "workloads") then
    output.notice(
      ("%s returns a scenario, which is not used when it runs as a script. To negotiate it:\n  allot run %s"):format(
        path,
        path
      )
    )
  elseif rawget(returned, "choose") then
    local format =
      "%s returns a strategy, which is not used when it runs as a script. To try it:\n  allot check --strategy %s"
    output.notice(format:format(path, path))
  end
end

---@param path string
---@param arguments string[]
---@return integer exit_code
function script.run(path, arguments)
  local chunk = userfile.load(path)
  _G.arg = table.move(arguments, 1, #arguments, 1, { [0] = path })

  local listener <close> = interrupt.listen(loop.cancel_all)
  local task = loop.spawn(function()
    local _ <close> = loop.preemptible(true)
    warn_if_unused(path, (chunk(table.unpack(arguments))))
  end)
  local ok, message = errors.protect(task.await, task)
  local failures = ok and loop.join() or { message }
  if listener.heard then return 130 end
  for _, failure in ipairs(failures) do
    output.error(failure)
  end
  return #failures == 0 and 0 or 1
end

return script
