local Negotiation = require "allot.negotiation"
local current = require "allot.cli.current"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local negotiate = require "allot.run.negotiate"
local output = require "allot.cli.output"
local progress = require "allot.cli.progress"
local scenarios = require "allot.problem.scenario"
local strategies = require "allot.run.strategies"

local run = {}

local exit_codes = { tolerance = 0, not_worth_asking = 0, failed = 1, interrupted = 130 }
local SHORT_OF_TOLERANCE = 3

---@param parser table
function run.configure(parser)
  inputs.declare_scenario(parser)
  flags.add(parser, "tolerance confidence strategy option solver engine max_queries max_cost price max_time")
  flags.add(parser, "current jobs seed strict journal fresh retry_failed report export json")
end

---@param arguments table
---@return integer
function run.run(arguments)
  local scenario = inputs.scenario(arguments)
  local options = scenarios.options(scenario, scenarios.pick_options(arguments))
  local problem = inputs.problem(arguments, scenario)
  current.give_problem(arguments, problem)
  local negotiation = Negotiation.new(problem, strategies.load_into(options))
  local result
  do
    local redraw, guard = progress.show(negotiation)
    local _ <close> = guard
    result = negotiate.conduct(negotiation, redraw, output.warnings)
  end
  output.result(result, arguments.json)
  if not result.error then return exit_codes[result.stopped] or SHORT_OF_TOLERANCE end
  output.error(result.error)
  return exit_codes.failed
end

return run
