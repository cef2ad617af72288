-- What surrounds the runs of one measurement: hold, setup, warmup, the runs, teardown, and the end of the hold.
local Child = require "allot.sources.child"
local act = require "allot.sources.action"
local cleanup = require "allot.async.cleanup"
local errors = require "allot.base.errors"
local loop = require "allot.async.loop"
local notices = require "allot.base.notices"
local text = require "allot.base.text"

---@alias allot.Runs fun(): number?, string?, boolean?

---@param workload allot.Workload
---@param field "setup"|"warmup"|"teardown"
---@param amount allot.Amount
---@return string? failure
local function perform(workload, field, amount)
  local failure = workload[field] and act(workload, field, amount, field ~= "teardown")
  return failure and ("its %s failed: %s"):format(field, failure)
end

---@param workload allot.Workload
---@param amount allot.Amount
---@param run_once allot.Runs
---@return string? failure
---@return boolean? fatal
local function prepare(workload, amount, run_once)
  local failure = perform(workload, "setup", amount)
  if failure then return failure, true end
  if type(workload.warmup) ~= "number" then return perform(workload, "warmup", amount), true end
  for _ = 1, workload.warmup do
    local answer, message, fatal = run_once()
    if not answer then return message, fatal end
  end
end

---@param workload allot.Workload
---@param amount allot.Amount
---@return table? guard
---@return string? failure
local function take_hold(workload, amount)
  if workload.hold then
    local ok, guard, message = errors.protect(workload.hold, amount)
    if not ok then return nil, guard end
    if not guard then return nil, message or "it could not be given the amount" end
    return guard
  end
  if workload.live then return nil, "it is live, so it can only be measured by run, compare, check or provision" end
end

---@param workload allot.Workload
---@param amount allot.Amount
---@param guard? table
---@return string? failure
local function tear_down(workload, amount, guard)
  local _, failure = errors.protect(function()
    local _ <close> = guard
    Child.await_turn() -- A command that was cancelled must be gone first.
    return perform(workload, "teardown", amount)
  end)
  return failure
end

---Returns what the runs return, unless something around them fails, which is fatal.
---If the task is cancelled, the teardown goes on as a clean-up.
---@param workload allot.Workload
---@param amount allot.Amount
---@param run_once allot.Runs for warming up
---@param runs allot.Runs
---@return number? answer
---@return string? message
---@return boolean? fatal
return function(workload, amount, run_once, runs)
  local _ <close> = loop.preemptible(false)
  local guard, refusal = take_hold(workload, amount)
  if refusal then return nil, refusal, true end

  local ending, failure, abandoned
  local function warn_if_unheard()
    if not (failure and abandoned) then return end
    local place = ("workload %s at %s"):format(text.quote(workload.name), text.amount(amount))
    notices.post(workload, place, place .. ": " .. failure)
  end
  local function start_ending()
    if ending or not (guard or workload.teardown) then return end
    ending = cleanup.start(function()
      failure = tear_down(workload, amount, guard)
      warn_if_unheard()
    end)
  end
  local returned = false
  local _ <close> = loop.defer(function()
    abandoned = not returned
    warn_if_unheard()
    start_ending()
  end)

  local answer
  local message, fatal = prepare(workload, amount, run_once)
  if not message then
    answer, message, fatal = runs()
  end
  start_ending()
  if ending then ending:await() end
  returned = true
  if not failure then return answer, message, fatal end
  return nil, message and ("%s\nThen %s"):format(message, failure) or failure, true
end
