-- The two things that commands start from: a scenario, or sample files.
local Problem = require "allot.problem"
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local failures = require "allot.reader.failures"
local files = require "allot.base.files"
local flags = require "allot.cli.flags"
local output = require "allot.cli.output"
local reader = require "allot.reader"
local resources = require "allot.cli.resources"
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
  resources.settle(arguments)
  arguments.keeps_failures = arguments.resources ~= nil
  for _, path in pairs { arguments.report, arguments.write_lp } do
    files.expect_writable(path, arguments.samples)
  end
  collectgarbage("incremental", COLLECT_AT_PERCENT)
  local workloads, warnings, rows = reader.measurements(arguments.samples, arguments)
  local lone = {}
  for _, measured in ipairs(workloads) do
    if #measured.steps == 1 and not measured.failed_calls then lone[#lone + 1] = text.quote(measured.name) end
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

---@param workloads allot.Measured[]
---@param resource string
---@return allot.Steps total of each workload's sample with the least of that resource
local function leanest_total(workloads, resource)
  local total = 0
  for _, measured in ipairs(workloads) do
    local leanest = measured.steps[1]
    for _, steps in ipairs(measured.steps) do
      if steps[resource] < leanest[resource] then leanest = steps end
    end
    total = amounts.map(function(sum, part) return sum + part end, total, leanest)
  end
  return total
end

---With several resources the minimums may fit though no samples do.
---@param ledger allot.Ledger
---@param workloads allot.Measured[]
local function expect_split(ledger, workloads)
  local grid = ledger.problem.grid
  if not grid.resources or ledger.samples:has_split() then return end
  local lines = { ("no measured amounts that work fit the capacity of %s."):format(grid:show(ledger.problem.capacity)) }
  for _, resource in ipairs(grid.resources) do
    local total = grid:show(leanest_total(workloads, resource))
    lines[#lines + 1] = ("Those with the least %s add up to %s."):format(resource, total)
  end
  errors.raise('%s\nRaise --capacity, or measure the amounts that "allot next" suggests.', table.concat(lines, "\n"))
end

---@class allot.SamplesInHand
---@field ledger allot.Ledger
---@field warnings string[]
---@field failures? { workload: string, amount: allot.Amount, message: string }[] if the files can hold any

---@param arguments table
---@return allot.SamplesInHand
function inputs.in_hand(arguments)
  local workloads, problem, warnings, rows = inputs.samples(arguments)
  local ledger = reader.ledger(workloads, problem, rows, arguments.confidence)
  expect_split(ledger, workloads)
  local failed = failures.list(workloads, problem.grid)
  if failed[1] then
    local format = "most calls failed at %s, such as %s for workload %s. No such amount is handed out."
    warnings[#warnings + 1] = format:format(
      text.count(#failed, "amount"),
      text.amount(failed[1].amount, problem.grid.unit),
      text.quote(failed[1].workload)
    )
  end
  return { ledger = ledger, warnings = warnings, failures = arguments.keeps_failures and failed or nil }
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
