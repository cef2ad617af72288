-- The result of `solve` and `regret`, which have samples and no negotiation.
local Result = require "allot.result"
local Stopping = require "allot.negotiation.stopping"
local scenarios = require "allot.problem.scenario"

---An estimate is always held against a tolerance, and a proof only if one is given.
---@param arguments table
---@param ledger allot.Ledger
---@param solution allot.Solution
---@param warnings string[]
---@return allot.Result
return function(arguments, ledger, solution, warnings)
  local result = Result.new(ledger, solution, warnings)
  if arguments.tolerance or arguments.confidence then
    local options = scenarios.options({}, { tolerance = arguments.tolerance })
    Stopping.new(options):describe(result, ledger.under_confidence)
  end
  return result
end
