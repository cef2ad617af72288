local Negotiation = require "allot.negotiation"
local conduct = require "allot.cli.conduct"
local current = require "allot.cli.current"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local negotiate = require "allot.run.negotiate"
local scenarios = require "allot.problem.scenario"
local strategies = require "allot.run.strategies"

local run = {}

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
  return conduct(negotiation, negotiate.conduct, arguments.json)
end

return run
