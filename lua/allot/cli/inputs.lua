-- The two things that commands start from: a scenario, or sample files.
local Problem = require "allot.problem"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local flags = require "allot.cli.flags"
local output = require "allot.cli.output"
local reader = require "allot.reader"
local scenarios = require "allot.problem.scenario"
local text = require "allot.base.text"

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
  flags.add(parser, "capacity! step unit workload amount utility decimal minimize noise shape json")
end

---@param arguments table
---@return allot.Measured[] workloads
---@return allot.Problem problem
---@return string[] warnings
---@return allot.Rows? rows
function inputs.samples(arguments)
  for _, path in pairs { arguments.report, arguments.write_lp } do
    files.expect_writable(path, arguments.samples)
  end
  collectgarbage("incremental", COLLECT_AT_PERCENT)
  local workloads, warnings, rows = reader.measurements(arguments.samples, arguments)
  local lone = {}
  for _, measured in ipairs(workloads) do
    if #measured.steps == 1 then lone[#lone + 1] = text.quote(measured.name) end
  end
  if lone[1] then
    warnings[#warnings + 1] = ("only one amount is measured for %s, which fixes it there. "):format(
      text.list(lone, "and", 5)
    ) .. "Measure the least and the most that each workload may get."
  end
  local place = "the samples"
  if #arguments.samples == 1 and arguments.samples[1] ~= "-" then place = arguments.samples[1] end
  return workloads, errors.within(place, reader.problem, workloads, arguments), warnings, rows
end

---@param arguments table
---@return allot.Ledger ledger of the sample files
---@return string[] warnings
function inputs.ledger(arguments)
  local workloads, problem, warnings, rows = inputs.samples(arguments)
  return reader.ledger(workloads, problem, rows, arguments.confidence), warnings
end

---Raises if one of these options is given under confidence with no noise bound, when there is no proof.
---@param arguments table
---@param names string[]
function inputs.expect_proof_for(arguments, names)
  if not arguments.confidence or arguments.noise then return end
  for _, name in ipairs(names) do
    if arguments[name] then
      errors.raise("--%s serves the proof, and under --confidence there is none without --noise", (name:gsub("_", "-")))
    end
  end
end

return inputs
