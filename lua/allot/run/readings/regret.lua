-- What a given split may lose, by the samples.
local Estimator = require "allot.answers.estimator"
local conclude = require "allot.run.readings.conclude"
local errors = require "allot.base.errors"
local readings = require "allot.run.readings"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"

local regret = {}

-- A regret that is within this share of the floor has reached it.
local ROUNDING = 1e-12

---@param samples allot.Samples
---@param given allot.Allocation
---@param audited allot.Allocation
---@return string? warning
local function explain_swaps(samples, given, audited)
  local swaps = {}
  for _, name in ipairs(samples.names) do
    if samples.grid:steps(given[name]) ~= samples.grid:steps(audited[name]) then
      swaps[#swaps + 1] = ("%s at %s in place of %s"):format(
        text.quote(name),
        text.amount(audited[name]),
        text.amount(given[name])
      )
    end
  end
  local avoided = samples.grid.resources and "dips and failures" or "dips"
  return swaps[1] and ("to stay out of %s, this audit has %s."):format(avoided, text.list(swaps, "and", 5))
end

---@param ledger allot.Ledger
---@param given allot.Allocation
---@param options table
---@param warnings string[] is added to
---@return allot.Solution
local function prove(ledger, given, options, warnings)
  local samples, solver = ledger.samples, ledger:solver()
  local allocation = errors.within("--allocation", solver.hand_out, solver, given)
  for _, workload in ipairs(ledger.problem.workloads) do
    local name = workload.name
    if shapes.may_fall(samples:shape(name)) then
      -- Past a peak the bounds still hold, so the amount is judged as it is given.
      local amount = samples.grid:amount((samples.grid:steps(given[name])))
      if not ledger:is_avoided(workload, amount) then allocation[name] = amount end
    end
  end
  warnings[#warnings + 1] = explain_swaps(samples, given, allocation)
  local _, _, solution = solver:max_regret(allocation, { engine = options.engine })
  local best = solver:minimax { solver = samples.grid.resources and "auto" or "greedy" } -- For its floor.
  solution.regret_floor = math.min(best.regret_floor, solution.regret)
  solution.optimal = solution.regret - solution.regret_floor <= ROUNDING * solution.regret
  solution.interrupted = best.interrupted
  return solution
end

---A dip may be noise, so the amounts are judged as they are given.
---@param ledger allot.Ledger
---@param given allot.Allocation
---@param options table
---@param warnings string[] is added to
---@return allot.Appraisal
local function estimate(ledger, given, options, warnings)
  errors.within("--allocation", ledger.samples.to_steps, ledger.samples, given)
  for _, workload in ipairs(ledger.problem.workloads) do
    local steps = ledger.problem.grid:steps(given[workload.name])
    if ledger:is_avoided(workload, ledger.problem.grid:amount(steps)) then
      local format = "this split has %s, where it failed. The estimate supposes that it works there."
      warnings[#warnings + 1] = format:format(ledger.problem:describe(workload, steps))
    end
  end
  local estimator = Estimator.new(ledger, options)
  estimator:update()
  return estimator:audit(estimator:appraise(given))
end

---@param in_hand allot.SamplesInHand with limits
---@param given allot.Allocation
---@param options table
---@return allot.Result? result with no allocation, if the split is not known to meet them
local function refusal(in_hand, given, options)
  local ledger, is_at_risk = in_hand.ledger, {}
  errors.within("--allocation", ledger.samples.to_steps, ledger.samples, given)
  if options.confidence then Estimator.new(ledger, options):update() end -- Its draws then judge the limits.
  for _, workload in ipairs(ledger.promises:at_risk(given)) do
    is_at_risk[workload.name] = true
  end
  if not next(is_at_risk) then return nil end
  local result = conclude(options, in_hand)
  result.unmet = "refused"
  for _, limit in ipairs(result.limits) do
    if is_at_risk[limit.workload] then limit.refused = given[limit.workload] end
  end
  return result
end

---@param options table
function regret.refuse_unused(options)
  readings.expect_proof_for(options, { "engine", "write_lp" })
  if options.seed and not options.confidence then
    errors.raise("--seed has no use without --confidence, since the proof makes no random choice")
  end
end

---@param in_hand allot.SamplesInHand
---@param given allot.Allocation
---@param options table
---@return allot.Result
---@return allot.Solution? solution nil if the split may break a limit
function regret.result(in_hand, given, options)
  local refused = in_hand.ledger.promises and refusal(in_hand, given, options)
  if refused then return refused end
  local audit = options.confidence and estimate or prove
  local solution = audit(in_hand.ledger, given, options, in_hand.warnings)
  return conclude(options, in_hand, solution), solution
end

return regret
