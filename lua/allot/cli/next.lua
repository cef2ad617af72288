local Negotiation = require "allot.negotiation"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local output = require "allot.cli.output"
local reader = require "allot.reader"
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
  flags.add(parser, "tolerance confidence strategy option max_queries seed")
end

---@param result allot.Result
---@return string
local function advice(result)
  if #result.next == 0 then
    if result.estimate and not result.confident then
      return "The tolerance is out of reach for now. Raise --tolerance, or allow more rows with --max-queries."
    end
    if result.consistent or result.estimate then return "There is nothing more to measure." end
    return "More measurements would not undo the contradiction."
  end
  local measured = {}
  for _, workload in ipairs(result.workloads) do
    measured[workload.name] = {}
  end
  for _, record in ipairs(result.samples) do
    measured[record.workload][record.amount] = true
  end
  local rows = { { "  workload", text.safe(result.unit or "amount"), "" } }
  local has_repeats = false
  for i, query in ipairs(result.next) do
    local is_repeat = measured[query.workload][query.amount]
    rows[i + 1] = { "  " .. text.safe(query.workload), text.number(query.amount), is_repeat and "again" or "" }
    measured[query.workload][query.amount] = true
    has_repeats = has_repeats or is_repeat
  end
  local note = has_repeats and "\nAdd a row for each new answer, and keep the old ones: every row counts." or ""
  return "Measure next:\n" .. text.table(rows, "lrl") .. note
end

---@param arguments table
---@return integer
function next_command.run(arguments)
  output.reserve()
  local workloads, problem, warnings, rows = inputs.samples(arguments)
  local count = arguments.count or 1
  local options = scenarios.options({ jobs = count }, scenarios.pick_options(arguments))
  local negotiation = Negotiation.new(problem, strategies.load_into(options))
  for _, workload in ipairs(problem.workloads) do
    workload.jobs = count -- People take their measurements one after another.
  end
  reader.each_answer(
    workloads,
    problem,
    rows,
    function(workload, steps, answer) negotiation:tell(workload.name, problem.grid:amount(steps), answer) end
  )
  local result = negotiation:suggest(count)
  lists.append(result.warnings, warnings)
  output.result(result, arguments.json, not result.error and advice(result) or nil)
  if result.error then output.error(result.error) end
  return result.error and 1 or 0
end

return next_command
