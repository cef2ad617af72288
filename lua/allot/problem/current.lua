-- Today's split, as the user states it. It need not be one that allot could hand out.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local quantities = require "allot.problem.quantities"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local current = {}

local MOST_NAMED = 5

---Raises unless the amount has just the grid's resources, and can be counted in its steps.
---@param name string
---@param amount any
---@param grid allot.Grid|allot.Lattice
---@return allot.Amount amount in the grid's unit, interned
function current.amount(name, amount, grid)
  local subject = ("workload %s: current"):format(text.quote(name))
  amount = schema.expect(quantities.amount(amount, grid.unit, subject), amounts.kind, subject)
  grid:expect_names(amount, subject)
  for _, resource in ipairs(grid.resources or {}) do
    if not amount[resource] then errors.raise("%s lacks the resource %s", subject, text.quote(resource)) end
  end
  local steps = errors.within(subject, grid.floor, grid, amount)
  return grid:steps(amount) and grid:amount(steps) or amounts.intern(amount)
end

---Raises if it names a stranger, or has an amount that is none.
---@param problem allot.Problem
---@param given allot.Allocation of some or all workloads
---@return allot.Allocation checked
function current.check(problem, given)
  local checked = {}
  for name in pairs(given) do
    if not problem.named[name] then schema.refuse_workload(name, schema.names(problem.named)) end
  end
  for _, name in ipairs(schema.names(given)) do
    checked[name] = current.amount(name, given[name], problem.grid)
  end
  return checked
end

---Raises if only some workloads have a current amount.
---@param problem allot.Problem
---@param given? allot.Allocation wins over the workloads' own
---@return allot.Allocation? split nil if none has one
function current.split(problem, given)
  local split, missing = current.check(problem, given or {}), {}
  for _, workload in ipairs(problem.workloads) do
    split[workload.name] = split[workload.name] or workload.current
    if not split[workload.name] then missing[#missing + 1] = text.quote(workload.name) end
  end
  if not missing[1] then return split end
  if not next(split) then return nil end
  local format = "the current split has no amount for %s; give every workload one, or none"
  errors.raise(format, text.list(missing, "or", MOST_NAMED))
end

---@param problem allot.Problem
---@param workload allot.Member
---@param amount allot.Amount
---@return (integer|allot.Steps)? below the nearest steps at or below the amount, if the workload may take them
---@return (integer|allot.Steps)? above the same at or above it; an amount above the max has neither
function current.neighbours(problem, workload, amount)
  local below = problem.grid:floor(amount)
  local above = amounts.map(math.max, problem.grid:ceil(amount), workload.least)
  local is_within_max = above <= workload.most
  if not is_within_max then return nil, nil end
  return workload.least <= below and below or nil, above
end

return current
