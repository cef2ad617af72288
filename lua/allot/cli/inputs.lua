-- The two things that commands start from: a scenario, or sample files.
local Problem = require "allot.problem"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local flags = require "allot.cli.flags"
local output = require "allot.cli.output"
local readings = require "allot.run.readings"
local resources = require "allot.cli.resources"
local scenarios = require "allot.problem.scenario"

local inputs = {}

-- Nearly all that is read stays in use, and by default Lua would let as much garbage pile up beside it.
local COLLECT_AT_PERCENT = 130

---@param parser table
---@param optional? boolean
function inputs.declare_scenario(parser, optional)
  parser:argument("scenario", "A Lua file that returns a scenario."):argname("SCENARIO"):args(optional and "?" or 1)
  parser
    :argument("arguments", 'Reach the scenario as "...". Put -- before any that start with a dash.')
    :argname("ARG")
    :args("*")
end

---@param arguments table
---@return allot.Scenario
function inputs.scenario(arguments)
  output.reserve()
  local scenario = scenarios.load(arguments.scenario, arguments.arguments)
  arguments.json = arguments.json or scenario.json
  local report = arguments.report or scenario.report
  if report then files.expect_writable(report, { arguments.scenario }) end
  return scenario
end

---@param arguments table
---@param scenario allot.Scenario
---@return allot.Problem
function inputs.problem(arguments, scenario)
  return errors.within(arguments.scenario, function() return Problem.new(scenarios.resolve(scenario)) end)
end

---@param parser table
function inputs.declare_samples(parser)
  parser
    :argument("samples", "Tables with a row for each measurement, or - for standard input.")
    :argname("SAMPLES")
    :args("+")
  flags.add(parser, "capacity! step unit workload amount utility wide where repeats sheet decimal minimize noise")
  flags.add(parser, "worst_allowed shape max_slope json")
end

---@param arguments table
---@return allot.Readings
function inputs.samples(arguments)
  resources.settle(arguments)
  for _, path in pairs { arguments.report, arguments.write_lp } do
    files.expect_writable(path, arguments.samples)
  end
  collectgarbage("incremental", COLLECT_AT_PERCENT)
  return readings.of(arguments.samples, arguments)
end

return inputs
