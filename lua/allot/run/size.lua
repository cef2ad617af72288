-- Finds the least capacity at which a scenario reaches a target.
local Problem = require "allot.problem"
local errors = require "allot.base.errors"
local negotiate = require "allot.run.negotiate"
local percent = require "allot.base.percent"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local sizing = require "allot.negotiation.sizing"
local strategies = require "allot.run.strategies"
local text = require "allot.base.text"

local size = {}

local DEFAULT_TOLERANCE = "1%"

size.target_kind = schema.kind('a number, or a share above 0% and up to 100%, such as "95%"', function(target)
  local share = percent.fraction(target)
  if share then return share > 0 and share <= 1 end
  return schema.is_finite(target)
end)

local kinds = schema.merge(
  scenarios.option_kinds,
  { target = schema.required(size.target_kind), resource = schema.name, tolerance = percent.tolerance }
)
kinds.price, kinds.solver = nil, nil

---Raises for what a size cannot honour.
---@param problem allot.Problem
---@param options allot.Options
local function check_supported(problem, options)
  if options.confidence and problem.grid.resources then
    errors.raise("size takes confidence only with one resource, and the capacity is a table")
  end
  for _, workload in ipairs(problem.workloads) do
    if shapes.may_fall(workload.shape) then
      errors.raise(
        "size cannot bound the shape %s of workload %s",
        text.quote(workload.shape),
        text.quote(workload.name)
      )
    end
  end
end

---@param problem allot.Problem
---@param target number|string
---@return number? value nil for a share
local function value_of(problem, target)
  if percent.fraction(target) then return nil end
  for _, workload in ipairs(problem.workloads) do
    if not workload.minimize then return target end
  end
  if target < 0 then
    errors.raise(
      "every workload minimizes, so the target is a cost: give %s, not %s",
      text.amount(-target),
      text.amount(target)
    )
  end
  return 0 - target
end

---@param scenario allot.Scenario resolved
---@return allot.Scenario scenario without what only bears on the best split of its capacity
---@return string[] notices
local function set_aside(scenario)
  local plain, unused = schema.merge(scenario, { workloads = {} }), {}
  local has_current = false
  for i, workload in ipairs(scenario.workloads) do
    has_current = has_current or workload.current ~= nil
    plain.workloads[i] = schema.merge(workload)
    plain.workloads[i].current = nil
  end
  if has_current then table.insert(unused, "current") end
  if scenario.price then table.insert(unused, "price") end
  if scenario.solver then table.insert(unused, "solver") end
  if scenario.tolerance and not percent.fraction(scenario.tolerance) then
    table.insert(unused, "tolerance in utility")
  end
  return plain, { unused[1] and ("size has no use for the scenario's %s."):format(text.list(unused, "or")) }
end

---@param scenario allot.Scenario
---@param given allot.SizeOptions win over the scenario's
---@return allot.Negotiation
function size.prepare(scenario, given)
  given = schema.check(given or {}, kinds, "the options table")
  scenario = scenarios.resolve(scenario)
  local shared = scenarios.pick_options(given)
  shared.tolerance = given.tolerance or percent.fraction(scenario.tolerance) and scenario.tolerance or DEFAULT_TOLERANCE
  local options = strategies.load_into(scenarios.options(scenario, shared))
  local plain, notices = set_aside(scenario)
  local problem = Problem.new(plain)
  check_supported(problem, options)
  options.price, options.solver = nil, "auto"
  options.target, options.target_value = given.target, value_of(problem, given.target)
  options.resource = given.resource
  local negotiation = sizing(problem, options)
  negotiation.notices[1] = notices[1]
  return negotiation
end

---@param result allot.SizeResult
---@return string html
local function page(result) return require("allot.report").of_size(result) end

---@param negotiation allot.Negotiation from `prepare`
---@param on_progress? fun()
---@param on_warnings? fun(sentences: string[])
---@return allot.SizeResult
function size.conduct(negotiation, on_progress, on_warnings)
  return negotiate.conduct(negotiation, on_progress, on_warnings, page)
end

---Asks until the bounds on the size are within the tolerance, or a budget is reached.
---@param scenario allot.Scenario
---@param options allot.SizeOptions win over the scenario's
---@return allot.SizeResult
function size.scenario(scenario, options) return size.conduct(size.prepare(scenario, options)) end

return size
