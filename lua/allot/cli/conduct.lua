-- What `run` and `size` do with a negotiation: show its progress, print its result, and pick the exit code.
local output = require "allot.cli.output"
local progress = require "allot.cli.progress"

local exit_codes = { tolerance = 0, not_worth_asking = 0, failed = 1, interrupted = 130 }
local SHORT_OF_TOLERANCE = 3

---@param negotiation allot.Negotiation
---@param conduct fun(negotiation: allot.Negotiation, on_progress?: function, on_warnings: function): allot.Result
---@param as_json? boolean
---@return integer exit_code
return function(negotiation, conduct, as_json)
  local result
  do
    local redraw, guard = progress.show(negotiation)
    local _ <close> = guard
    result = conduct(negotiation, redraw, output.warnings)
  end
  output.result(result, as_json)
  if not result.error then return exit_codes[result.stopped] or SHORT_OF_TOLERANCE end
  output.error(result.error)
  return exit_codes.failed
end
