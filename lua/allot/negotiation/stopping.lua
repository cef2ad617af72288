-- Decides why a negotiation stops, and is the one place that tests the tolerance.
local futility = require "allot.negotiation.futility"
local loop = require "allot.async.loop"
local peak_search = require "allot.negotiation.peak_search"
local percent = require "allot.base.percent"
local schema = require "allot.base.schema"

---@alias allot.Halt "failed"|"interrupted"|"max_time"
---@alias allot.Objection "max_queries"|"max_cost"|"not_worth_asking"
---@alias allot.StopReason allot.Halt|allot.Objection|"tolerance"|"exhausted"

---A halt is for good. Any other reason holds until the next answer, which may undo it.
---@class allot.Stopping
---@field private tolerance number|string
---@field private has_budget boolean
---@field private deadline? number
---@field private stop? { reason: allot.StopReason, is_halt?: boolean, error?: string }
---@field private verdict? { reason: "tolerance"|"exhausted", explanation?: string } on the latest split
---@field private objection? allot.Objection why a query of this round was dropped
local Stopping = {}
Stopping.__index = Stopping

local is_budget = { max_queries = true, max_cost = true, max_time = true }
local halt_kind = schema.one_of { "failed", "interrupted", "max_time" }

---@param options allot.Options
---@return allot.Stopping
function Stopping.new(options)
  local deadline = options.max_time and loop.now() + options.max_time
  local has_budget = (options.max_queries or options.max_cost or options.max_time) ~= nil
  return setmetatable({ tolerance = options.tolerance, has_budget = has_budget, deadline = deadline }, Stopping)
end

---@param solution allot.Solution|allot.Result
---@return number tolerance as a utility
function Stopping:tolerance_of(solution) return percent.of(self.tolerance, (solution.estimate or solution).value) end

---Tests the estimate if there is one, and otherwise the proof.
---@param solution allot.Solution|allot.Result
---@return boolean
function Stopping:is_within(solution)
  local shortfall = solution.estimate and solution.estimate.loss or solution.regret
  return shortfall <= self:tolerance_of(solution)
end

---Only the first halt counts.
---@param reason allot.Halt
---@param message? string
function Stopping:halt(reason, message)
  schema.expect(reason, halt_kind, "the reason to stop")
  if not self:halted() then self.stop = { reason = reason, is_halt = true, error = message } end
end

---@return allot.Halt?
function Stopping:halted()
  if self.stop and self.stop.is_halt then return self.stop.reason end
end

---@return allot.StopReason? reason nil while the negotiation goes on
function Stopping:reason() return self.stop and self.stop.reason end

---@return number? seconds nil without a time limit
function Stopping:seconds_left() return self.deadline and math.max(0, self.deadline - loop.now()) end

function Stopping:check_clock()
  if not self.stop and self:seconds_left() == 0 then self:halt("max_time") end
end

---@private
---@param solution allot.Solution
---@return allot.Goal
function Stopping:goal(solution)
  return { tolerance = self:tolerance_of(solution), given = self.tolerance, has_budget = self.has_budget }
end

---Notes whether a split is good enough, or as good as it will get.
---@param ledger allot.Ledger
---@param solution allot.Solution
function Stopping:judge(ledger, solution)
  if self:is_within(solution) then
    self.verdict = { reason = "tolerance" }
    return
  end
  local explanation = futility.explain(ledger, solution, self:goal(solution))
  self.verdict = explanation and { reason = "exhausted", explanation = explanation }
end

---@return boolean settled the latest split calls for no more of the strategy's queries
function Stopping:has_verdict() return self.verdict ~= nil end

---The split that was judged is one no more.
function Stopping:forget_verdict() self.verdict = nil end

---@param objection? allot.Objection nil when a new round begins
function Stopping:note_objection(objection) self.objection = objection end

---Nothing runs, and nothing can start.
function Stopping:run_dry()
  if self:halted() then return end
  self.stop = { reason = self.verdict and self.verdict.reason or self.objection or "exhausted" }
end

---A new answer may make more queries worth asking.
function Stopping:reopen()
  if not self:halted() then self.stop = nil end
end

---Fills in what a result says about the tolerance, and about why it stopped.
---@param result allot.Result
---@param under_confidence boolean
function Stopping:describe(result, under_confidence)
  local is_proven = result.regret ~= nil and self:is_within { value = result.value, regret = result.regret }
  local within = is_proven
  if result.estimate then within = self:is_within(result) end
  -- The last, thorough solve may meet a tolerance that the quick ones missed.
  if within and self.stop and not self:halted() then self.stop = { reason = "tolerance" } end
  result.tolerance = self.tolerance
  result.certified = is_proven and result.consistent and self:reason() ~= "failed"
  if under_confidence then result.confident = within and self:reason() ~= "failed" end
  result.stopped = self:reason()
  result.error = self.stop and self.stop.error
end

---@param ledger allot.Ledger
---@param solution? allot.Solution
---@return string? sentence why more queries would not help, or why the budget was too small for the noise
function Stopping:explain(ledger, solution)
  if is_budget[self:reason()] and solution and solution.estimate and not self:is_within(solution) then
    return futility.too_noisy_for_budget(ledger, solution, self:tolerance_of(solution))
  end
  if self:reason() ~= "exhausted" or ledger.promises and not solution then return nil end
  -- The audit has changed the estimate since the verdict, and the sentence quotes it.
  local audited = solution and solution.estimate and futility.explain(ledger, solution, self:goal(solution))
  if audited then return audited end
  local given_up = solution and not solution.estimate and peak_search.explain(ledger)
  if given_up then return given_up end
  return self.verdict and self.verdict.explanation
    or "nothing is left to ask that would lower the regret of this split."
end

return Stopping
