local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local output = require "allot.cli.output"
local percent = require "allot.base.percent"
local progress = require "allot.cli.progress"
local scenarios = require "allot.problem.scenario"
local size = require "allot.run.size"

local command = {}

local exit_codes = { tolerance = 0, failed = 1, interrupted = 130 }
local SHORT_OF_AN_ANSWER = 3

---@param parser table
function command.configure(parser)
  inputs.declare_scenario(parser)
  local target = "A share of the best at the scenario's capacity (95%), or a total value or cost."
  flags.option(parser, "target", "T", target, size.target_kind):count(1)
  flags.option(parser, "resource", "NAME", "Of several resources, the one to size.")
  local tolerance = "Stop when the bounds are this close: an amount, or a share of the capacity (1%, the default)."
  flags.option(parser, "tolerance", "T", tolerance, percent.tolerance)
  flags.add(parser, "confidence strategy option engine max_queries max_cost max_time")
  flags.add(parser, "jobs seed strict journal fresh retry_failed report export json")
end

---@param arguments table
---@return integer
function command.run(arguments)
  local scenario = inputs.scenario(arguments)
  local options = scenarios.pick_options(arguments)
  options.target, options.resource = arguments.target, arguments.resource
  local negotiation = size.prepare(scenario, options)
  local result
  do
    local redraw, guard = progress.show(negotiation)
    local _ <close> = guard
    result = size.conduct(negotiation, redraw, output.warnings)
  end
  output.result(result, arguments.json)
  if not result.error then return exit_codes[result.stopped] or SHORT_OF_AN_ANSWER end
  output.error(result.error)
  return exit_codes.failed
end

return command
