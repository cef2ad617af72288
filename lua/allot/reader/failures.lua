-- The calls that failed in sample files. An amount at which most did is a failure, and has no answer.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local text = require "allot.base.text"

local failures = {}

---@param failed integer
---@param calls integer
---@return boolean
function failures.prevail(failed, calls) return 2 * failed > calls end

---@param measured allot.Measured
---@param steps allot.Steps
function failures.count(measured, steps)
  measured.failed_calls = measured.failed_calls or {}
  measured.failed_calls[steps] = (measured.failed_calls[steps] or 0) + 1
end

---Moves the amounts that failed from those that are answered to its `failures`.
---@param measured allot.Measured with `failed_calls`
---@param answered table<integer, number|number[]> its answers by steps
---@param found integer[] the keys of that
---@return integer outvoted how many calls failed at the amounts that stay
function failures.vote(measured, answered, found)
  local outvoted = 0
  measured.failures = {}
  for steps, failed in pairs(measured.failed_calls) do
    local answers = answered[steps]
    local calls = failed
    if answers then calls = calls + (type(answers) == "table" and #answers or 1) end
    if failures.prevail(failed, calls) then
      local message = calls == 1 and "its only call failed" or ("%d of %d calls failed"):format(failed, calls)
      table.insert(measured.failures, { steps = steps, message = message })
      answered[steps] = nil
    else
      outvoted = outvoted + failed
    end
  end
  table.sort(measured.failures, function(a, b) return amounts.precedes(a.steps, b.steps) end)
  for k = #found, 1, -1 do
    if not answered[found[k]] then
      found[k] = found[#found]
      found[#found] = nil
    end
  end
  return outvoted
end

---A workload with no answer at all is left out. Raises if that leaves none, or if there are several resources,
---since it may then only need more than was tried.
---@param workloads allot.Measured[]
---@param outvoted integer calls, by `vote`
---@param warnings string[] is added to
---@return allot.Measured[] kept
function failures.settle(workloads, outvoted, warnings)
  local kept, hopeless = {}, nil
  for _, measured in ipairs(workloads) do
    if measured.steps[1] then
      kept[#kept + 1] = measured
    else
      hopeless = ("workload %s fails at every amount in the samples"):format(text.quote(measured.name))
      if amounts.is_table(measured.failures[1].steps) then errors.raise("%s; add one that works", hopeless) end
      warnings[#warnings + 1] = hopeless .. ", so it is left out of the split."
    end
  end
  if hopeless and not kept[1] then errors.raise("%s; add one that works", hopeless) end
  if outvoted > 0 then
    local sentence = "left out %s at amounts where at least half of the calls worked. Those amounts may be handed out."
    warnings[#warnings + 1] = sentence:format(text.count(outvoted, "failed call"))
  end
  return kept
end

---@param workloads allot.Measured[]
---@param grid allot.Grid|allot.Lattice
---@return { workload: string, amount: allot.Amount, message: string }[] failures as a result lists them
function failures.list(workloads, grid)
  local list = {}
  for _, measured in ipairs(workloads) do
    for _, failure in ipairs(measured.failures or {}) do
      local amount = amounts.copy(grid:amount(failure.steps))
      list[#list + 1] = { workload = measured.name, amount = amount, message = failure.message }
    end
  end
  return list
end

---@param workload allot.Member
---@param steps allot.Steps
---@return boolean
function failures.is_in_range(workload, steps) return workload.least <= steps and steps <= workload.most end

---@param list { workload: string, amount: allot.Amount }[]
---@param grid allot.Grid|allot.Lattice
---@return string? warning
function failures.explain(list, grid)
  if not list[1] then return nil end
  return ("most calls failed at %s, such as %s for workload %s. No such amount is handed out."):format(
    text.count(#list, "amount"),
    text.amount(list[1].amount, grid.unit),
    text.quote(list[1].workload)
  )
end

return failures
