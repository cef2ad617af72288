-- The two things that commands start from: a scenario, or sample files.
local errors = require "allot.errors"
local files = require "allot.files"
local flags = require "allot.cli.flags"
local output = require "allot.cli.output"
local reader = require "allot.reader"
local scenarios = require "allot.scenario"

local inputs = {}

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

---@param parser table
function inputs.declare_samples(parser)
  parser
    :argument("samples", "Tables with a row for each measurement, or - for standard input.")
    :argname("SAMPLES")
    :args("+")
  flags.add(parser, "capacity! step unit workload amount utility decimal minimize noise shape json")
end

---@param arguments table
---@return allot.Measured[] workloads
---@return allot.Problem problem
---@return string[] warnings
function inputs.samples(arguments)
  for _, path in pairs { arguments.report, arguments.write_lp } do
    files.expect_writable(path, arguments.samples)
  end
  local workloads, warnings = reader.measurements(arguments.samples, arguments)
  local place = #arguments.samples == 1 and arguments.samples[1] ~= "-" and arguments.samples[1] or "the samples"
  return workloads, errors.within(place, reader.problem, workloads, arguments), warnings
end

return inputs
