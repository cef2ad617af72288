local amounts = require "allot.base.amounts"
local auditing = require "allot.run.readings.regret"
local errors = require "allot.base.errors"
local export = require "allot.result.export"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local lp_export = require "allot.curves.lp_export"
local output = require "allot.cli.output"
local read_allocation = require "allot.cli.allocation"
local readings = require "allot.run.readings"

local regret = {}

---@param parser table
function regret.configure(parser)
  inputs.declare_samples(parser)
  local description =
    "The split to audit: a list, with a.cpu=1 for a resource, or a table or a result's JSON in a file. \z
    May be repeated, in parts."
  flags.option(parser, "allocation", "a=1,b=2|FILE", description):count("1+")
  flags.add(parser, "confidence tolerance seed engine export")
  flags.option(parser, "write_lp", "FILE", "Also write the witness program, for glpsol or cbc.")
end

---@param arguments table
---@return integer
function regret.run(arguments)
  auditing.refuse_unused(arguments)
  local read = inputs.samples(arguments)
  local in_hand, problem = readings.in_hand(read, arguments), read.problem
  local given = errors.within("--allocation", read_allocation, arguments, problem)
  export.expect_writable(arguments)
  local result, solution = auditing.result(in_hand, given, arguments)
  local is_trusted = problem.spare <= amounts.map(function() return limits.glpk_steps end, problem.spare)
  if arguments.write_lp and not is_trusted then
    table.insert(
      result.warnings,
      "with this many steps, a solver that counts in floating point may misjudge the program."
    )
  end
  output.result(result, arguments.json)
  if result.unmet then return output.LIMITS_UNMET end
  output.export(arguments.export, result)
  if arguments.write_lp then
    if solution.regret == math.huge then errors.raise("--write-lp: a peak has no bound yet, so there is no program") end
    if not result.regret then errors.raise("--write-lp: the answers contradict --noise, so there is no program") end
    output.file(arguments.write_lp, lp_export(in_hand.ledger:rivals(), solution.allocation))
  end
  return solution.interrupted and 130 or 0
end

return regret
