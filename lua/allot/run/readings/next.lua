-- What to measure next, by the samples.
local Negotiation = require "allot.negotiation"
local errors = require "allot.base.errors"
local failures = require "allot.reader.failures"
local lists = require "allot.base.lists"
local reader = require "allot.reader"
local scenarios = require "allot.problem.scenario"
local strategies = require "allot.run.strategies"

---Raises if one is at a workload's max, where a negotiation would advise settings that a file does not have.
---@param negotiation allot.Negotiation
---@param workloads allot.Measured[]
---@return table[] outside the failures beyond their workloads' ranges, which the negotiation is not told
local function tell_failures(negotiation, workloads)
  local problem, outside = negotiation.problem, {}
  for _, failure in ipairs(failures.list(workloads, problem.grid)) do
    local workload, steps = problem.named[failure.workload], problem.grid:steps(failure.amount)
    if steps == workload.most then
      local remedy = "That is the most among its rows, where next needs an answer: add one, or remove its largest rows."
      errors.raise("%s: %s.\n%s", problem:describe(workload, steps), failure.message, remedy)
    end
    if failures.is_in_range(workload, steps) then
      negotiation:fail(failure.workload, failure.amount, failure.message)
    else
      outside[#outside + 1] = failure
    end
  end
  return outside
end

---@param read allot.Readings
---@param settings table
---@return allot.Result result with `next`
return function(read, settings)
  local workloads, problem, warnings, rows = read.workloads, read.problem, read.warnings, read.rows
  local count = settings.count or 1
  local options = scenarios.options({ jobs = count, capacity = settings.capacity }, scenarios.pick_options(settings))
  options.current = settings.current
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
  local outside = tell_failures(negotiation, workloads)
  local result = negotiation:suggest(count)
  result.failures = lists.append(lists.copy(result.failures), outside)
  result.warnings[#result.warnings + 1] = failures.explain(outside, problem.grid)
  lists.append(result.warnings, warnings)
  return result
end
