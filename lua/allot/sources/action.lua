-- Calls what a workload gives as a function of the amount or as a command: `apply`, `setup` and the like.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local loop = require "allot.async.loop"

---A function fails by raising, or by returning false, or nil and a message, as `os.execute` does.
---@param workload allot.Workload
---@param field "apply"|"setup"|"warmup"|"teardown"
---@param amount allot.Amount
---@param preemptible? boolean Ctrl-C may stop a function anywhere
---@return string? failure
return function(workload, field, amount, preemptible)
  local action = workload[field]
  if type(action) == "table" and action.last_line then
    return (select(2, action:last_line { amount = amount, workload = workload.name }))
  end
  local ok, done, message, code = errors.protect(function()
    local _ <close> = loop.preemptible(preemptible == true)
    return action(amounts.copy(amount))
  end)
  if not ok then return done end
  if done == false or done == nil and message ~= nil then
    return tostring(message or "it returned false") .. (code and " " .. tostring(code) or "")
  end
end
