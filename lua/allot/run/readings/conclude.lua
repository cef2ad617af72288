-- The result of `solve` and `regret`, which have samples and no negotiation.
local Result = require "allot.result"
local Stopping = require "allot.negotiation.stopping"
local compare_with_current = require "allot.negotiation.comparison"
local current = require "allot.problem.current"
local scenarios = require "allot.problem.scenario"

---An estimate is always held against a tolerance, and a proof only if one is given.
---@param options table
---@param in_hand allot.SamplesInHand
---@param solution? allot.Solution
---@return allot.Result
return function(options, in_hand, solution)
  local result = Result.new(in_hand.ledger, solution, in_hand.warnings)
  result.failures = in_hand.failures
  local stopping
  if options.tolerance or options.confidence then
    local goal = scenarios.options({}, { tolerance = options.tolerance })
    stopping = Stopping.new(goal)
    stopping:describe(result, in_hand.ledger.under_confidence)
  end
  local today = current.split(in_hand.ledger.problem, options.current)
  if today then compare_with_current(result, in_hand.ledger, solution, today, stopping) end
  return result
end
