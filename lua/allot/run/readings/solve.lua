-- The best split that the samples support.
local Estimator = require "allot.answers.estimator"
local conclude = require "allot.run.readings.conclude"
local errors = require "allot.base.errors"
local readings = require "allot.run.readings"

local solve = {}

---@param options table
function solve.refuse_unused(options)
  readings.expect_proof_for(options, { "engine" })
  if not options.confidence then return end
  if options.solver then errors.raise("--solver has no use with --confidence, where the draws pick the split") end
  if options.time_limit then
    errors.raise("--time-limit has no use with --confidence, which makes a fixed number of draws")
  end
end

---@param ledger allot.Ledger
---@param options table
---@return allot.Solution? solution nil if none is known to meet the limits
local function best_split(ledger, options)
  if options.confidence then
    local estimator = Estimator.new(ledger, options)
    local allocation = estimator:update()
    return allocation and estimator:audit(estimator:appraise(allocation))
  end
  if ledger.promises and not ledger.promises:has_split() then return nil end
  return ledger:solver():minimax {
    solver = options.solver,
    engine = options.engine,
    time_limit = options.time_limit,
    seed = options.seed,
  }
end

---@param read allot.Readings
---@param options table that `refuse_unused` has passed
---@return allot.Result result
---@return boolean? interrupted
function solve.result(read, options)
  local in_hand = readings.in_hand(read, options)
  local solution = best_split(in_hand.ledger, options)
  return conclude(options, in_hand, solution), solution and solution.interrupted
end

return solve
