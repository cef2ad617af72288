-- Keeps a negotiation's failed queries, and says when they mean that it should stop.
local Problem = require "allot.problem"
local amounts = require "allot.base.amounts"
local text = require "allot.base.text"

---@class allot.Tally
---@field failed integer
---@field answered integer
---@field streak integer failures since the last answer
---@field worst? allot.Record of its real answers
---@field substituted? boolean its `failed_answer` has been used

---@class allot.Failures
---@field list { workload: string, amount: number, message: string }[]
---@field private problem allot.Problem
---@field private tallies table<allot.Member, allot.Tally>
local Failures = {}
Failures.__index = Failures

-- A workload is given up on after this many failures in a row, or this many in all if half of its queries fail.
local MOST_IN_A_ROW, MOST_WHEN_HALF_FAIL = 5, 12
local MOST_EXPLAINED = 3

---@param problem allot.Problem
---@return allot.Failures
function Failures.new(problem) return setmetatable({ problem = problem, list = {}, tallies = {} }, Failures) end

---@private
---@param workload allot.Member
---@return allot.Tally
function Failures:tally(workload)
  self.tallies[workload] = self.tallies[workload] or { failed = 0, answered = 0, streak = 0 }
  return self.tallies[workload]
end

---@private
---@param workload allot.Member
---@return string? reason
function Failures:check_substitute(workload)
  local tally = self:tally(workload)
  if not tally.substituted or not tally.worst then return nil end
  if Problem.utility(workload, workload.failed_answer) <= tally.worst.utility then return nil end
  return ("workload %s: its failed_answer of %s beats its real answer of %s at %s; \z
    make it no better than any real answer"):format(
    text.quote(workload.name),
    text.number(workload.failed_answer),
    text.number(tally.worst.answer),
    text.amount(tally.worst.amount, self.problem.grid.unit)
  )
end

---@param workload allot.Member
---@param record allot.Record a real answer
---@return string? reason to stop
function Failures:answered(workload, record)
  local tally = self:tally(workload)
  tally.answered = tally.answered + 1
  tally.streak = 0
  if not tally.worst or record.utility < tally.worst.utility then tally.worst = record end
  return self:check_substitute(workload)
end

---@param entry allot.Entry that failed
---@param tally allot.Tally
---@return string? advice nil if the negotiation can go on around it
local function advise(entry, tally)
  if entry.end_point and entry.steps == entry.workload.least then
    return "A bound needs its answer at its min: mend it, raise min"
  end
  if entry.end_point then return "A bound needs its answer at its max: mend it, lower max" end
  if tally.streak < MOST_IN_A_ROW and tally.failed < math.max(MOST_WHEN_HALF_FAIL, tally.answered) then return nil end
  return ("That makes %d failures: mend it, raise its timeout or retries, narrow its min and max"):format(tally.failed)
end

---@param entry allot.Entry
---@param message string
---@param fatal? boolean the workload is broken, not merely failing at this amount
---@param is_crash? boolean it had too little of a resource, which is what the query was to find out
---@return string? reason to stop
function Failures:failed(entry, message, fatal, is_crash)
  local workload, steps = entry.workload, entry.steps
  local tally, place = self:tally(workload), self.problem:describe(workload, steps)
  self.list[#self.list + 1] =
    { workload = workload.name, amount = amounts.copy(self.problem.grid:amount(steps)), message = message }
  if fatal then return ("%s: %s"):format(place, message) end
  if workload.failed_answer then
    tally.substituted = true
    return self:check_substitute(workload)
  end

  if is_crash then return nil end
  if entry.state == "running" then -- Failures from an earlier run may have been mended since.
    tally.failed = tally.failed + 1
    tally.streak = tally.streak + 1
  end
  local advice = advise(entry, tally)
  return advice and ("%s failed: %s\n%s, or set failed_answer if failing is the answer."):format(place, message, advice)
end

---@return string[] warnings a few sentences, however many queries failed
function Failures:explain()
  local warnings = {}
  for k, failure in ipairs(self.list) do
    if k > MOST_EXPLAINED then
      warnings[#warnings + 1] = text.count(#self.list - MOST_EXPLAINED, "more query", "more queries") .. " failed."
      break
    end
    local workload, steps = self.problem:locate(failure.workload, failure.amount)
    local outcome = workload.failed_answer and "counts as " .. text.number(workload.failed_answer)
      or "is not handed out"
    warnings[#warnings + 1] = ("%s failed, and %s: %s"):format(
      self.problem:describe(workload, steps),
      outcome,
      failure.message
    )
  end
  return warnings
end

return Failures
