-- `--current`, which takes the forms of `--allocation`, and wins over the workloads' own `current`.
local current = require "allot.problem.current"
local errors = require "allot.base.errors"
local read_allocation = require "allot.cli.allocation"
local schema = require "allot.base.schema"

local option = {}

---@param settings table with `current`, and the options that say how a file counts its amounts
---@param problem allot.Problem
---@return allot.Allocation
local function read(settings, problem)
  return errors.within("--current", function()
    local given = read_allocation(schema.merge(settings, { allocation = settings.current }), problem)
    if not next(given) then errors.raise("it gives no amount") end
    return current.check(problem, given)
  end)
end

---@param arguments table with `current`
---@param problem allot.Problem of a scenario
---@return allot.Allocation
local function read_for_scenario(arguments, problem)
  local grid = problem.grid
  local settings = { current = arguments.current, resources = grid.resources, step = grid.step, counted_in = grid.unit }
  return read(settings, problem)
end

---@param arguments table whose `current` becomes an allocation
---@param problem allot.Problem of sample files
function option.settle(arguments, problem)
  if arguments.current then arguments.current = read(arguments, problem) end
end

---@param arguments table
---@param problem allot.Problem of a scenario, whose workloads get the amounts
function option.give_problem(arguments, problem)
  if not arguments.current then return end
  for name, amount in pairs(read_for_scenario(arguments, problem)) do
    problem.named[name].current = amount
  end
end

---@param arguments table with `current`
---@param problem allot.Problem of the scenario's first period
---@param scenario allot.Scenario whose workloads get the amounts
function option.give_scenario(arguments, problem, scenario)
  local split, given = read_for_scenario(arguments, problem), scenario.workloads
  ---@param workloads any not yet checked
  ---@return any
  local function with_current(workloads)
    if not schema.list.accepts(workloads) then return workloads end
    local copies = {}
    for i, workload in ipairs(workloads) do
      local amount = type(workload) == "table" and split[workload.name]
      copies[i] = amount and schema.merge(workload, { current = amount }) or workload
    end
    return copies
  end
  if schema.is_callable(given) then
    scenario.workloads = function(period) return with_current(given(period)) end
  else
    scenario.workloads = with_current(given)
  end
end

return option
