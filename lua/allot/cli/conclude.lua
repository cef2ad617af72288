-- The result of `solve` and `regret`, which have samples and no negotiation.
local Result = require "allot.result"
local Stopping = require "allot.negotiation.stopping"
local scenarios = require "allot.problem.scenario"

---An estimate is always held against a tolerance, and a proof only if one is given.
---@param arguments table
---@param in_hand allot.SamplesInHand
---@param solution allot.Solution
---@return allot.Result
return function(arguments, in_hand, solution)
  local result = Result.new(in_hand.ledger, solution, in_hand.warnings)
  result.failures = in_hand.failures
  if arguments.tolerance or arguments.confidence then
    local options = scenarios.options({}, { tolerance = arguments.tolerance })
    Stopping.new(options):describe(result, in_hand.ledger.under_confidence)
  end
  return result
end
