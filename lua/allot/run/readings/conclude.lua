-- The result of `solve` and `regret`, which have samples and no negotiation.
local Result = require "allot.result"
local Stopping = require "allot.negotiation.stopping"
local scenarios = require "allot.problem.scenario"

---An estimate is always held against a tolerance, and a proof only if one is given.
---@param options table
---@param in_hand allot.SamplesInHand
---@param solution allot.Solution
---@return allot.Result
return function(options, in_hand, solution)
  local result = Result.new(in_hand.ledger, solution, in_hand.warnings)
  result.failures = in_hand.failures
  if options.tolerance or options.confidence then
    local goal = scenarios.options({}, { tolerance = options.tolerance })
    Stopping.new(goal):describe(result, in_hand.ledger.under_confidence)
  end
  return result
end
