local Negotiation = require "allot.negotiation"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local output = require "allot.cli.output"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local strategies = require "allot.run.strategies"
local text = require "allot.base.text"

local next_command = {}

---@param parser table
function next_command.configure(parser)
  inputs.declare_samples(parser)
  flags.option(
    parser,
    "count",
    "N",
    "How many measurements to suggest at most (default 1).",
    schema.whole(1, limits.jobs)
  )
  flags.add(parser, "tolerance confidence strategy option seed")
end

---@param result allot.Result
---@return string
local function advice(result)
  if #result.next == 0 then return "There is nothing more to measure." end
  local rows = { { "  workload", text.safe(result.unit or "amount") } }
  for i, query in ipairs(result.next) do
    rows[i + 1] = { "  " .. text.safe(query.workload), text.number(query.amount) }
  end
  return "Measure next:\n" .. text.table(rows, "lr")
end

---@param arguments table
---@return integer
function next_command.run(arguments)
  output.reserve()
  local workloads, problem, warnings = inputs.samples(arguments)
  local count = arguments.count or 1
  local options = scenarios.options({ jobs = count }, scenarios.pick_options(arguments))
  local negotiation = Negotiation.new(problem, strategies.load_into(options))
  for i, measured in ipairs(workloads) do
    problem.workloads[i].jobs = count -- People take their measurements one after another.
    for _, steps in ipairs(measured.steps) do
      negotiation:tell(measured.name, problem.grid:amount(steps), measured.answers[steps])
    end
  end
  local result = negotiation:suggest(count)
  lists.append(result.warnings, warnings)
  output.result(result, arguments.json, not result.error and advice(result) or nil)
  if result.error then output.error(result.error) end
  return result.error and 1 or 0
end

return next_command
