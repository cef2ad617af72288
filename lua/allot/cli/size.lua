local conduct = require "allot.cli.conduct"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local percent = require "allot.base.percent"
local scenarios = require "allot.problem.scenario"
local size = require "allot.run.size"

local command = {}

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
  return conduct(negotiation, size.conduct, arguments.json)
end

return command
