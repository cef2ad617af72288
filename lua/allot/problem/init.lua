-- A checked scenario, put on its grid.
local amounts = require "allot.base.amounts"
local current = require "allot.problem.current"
local curves = require "allot.curves"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local percent = require "allot.base.percent"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"

---With several resources, every count of steps here is an `allot.Steps`.
---@class allot.Member: allot.Workload
---@field unit? string the scenario's, which a server is held to
---@field answer_unit? string as its sample file gives it
---@field index integer
---@field least integer its `min`, in steps
---@field most integer its `max`, in steps
---@field reach integer the most that the others' minimums leave it, up to `most`

---@class allot.Problem
---@field grid allot.Grid|allot.Lattice
---@field capacity integer in steps
---@field spare integer what the minimums leave of it
---@field workloads allot.Member[]
---@field named table<string, allot.Member>
local Problem = {}
Problem.__index = Problem

---@param given allot.Workload
---@param axis allot.Grid
---@param resource? string
---@param reach integer the most that the others' minimums leave it
---@param beyond_reach? boolean
---@return integer steps
local function highest_step(given, axis, resource, reach, beyond_reach)
  local min, max = amounts.part(given.min, resource) or 0, amounts.part(given.max, resource)
  if not max or not beyond_reach and max > axis:amount(reach) then return reach end
  local most = axis:floor(max)
  if most >= axis:ceil(min) then return most end
  errors.raise(
    "workload %s%s: no multiple of the step, %s, lies between its min of %s and its max of %s",
    text.quote(given.name),
    resource and ", " .. resource or "",
    text.number(axis.step),
    text.amount(min),
    text.amount(max)
  )
end

---@param given allot.Workload
---@param grid allot.Grid|allot.Lattice
local function check_against_grid(given, grid)
  if not (grid.resources or type(given.min) == "table" or type(given.max) == "table") then return end
  local owner = "workload " .. text.quote(given.name)
  grid:expect_names(given.min, owner .. ": min")
  grid:expect_names(given.max, owner .. ": max")
  if given.max_slope then errors.raise("%s: max_slope is for one resource, and the capacity is a table", owner) end
  if given.shape and given.shape ~= shapes.default.name then
    errors.raise("%s: the shape %s is for one resource, and the capacity is a table", owner, text.quote(given.shape))
  end
end

---@param first integer
---@param second integer
---@return integer
local function add(first, second) return first + second end

---@param scenario allot.Scenario resolved
---@param beyond_reach? boolean keep a `max` above what can be handed out, as measurements in hand may be
---@return allot.Problem
function Problem.new(scenario, beyond_reach)
  if #scenario.workloads == 0 then errors.raise("the scenario has no workloads") end
  local grid = curves.grid(scenario)
  local self =
    setmetatable({ grid = grid, capacity = grid:floor(scenario.capacity), workloads = {}, named = {} }, Problem)
  local minimums = {}
  for i, workload in ipairs(scenario.workloads) do
    check_against_grid(workload, grid)
    minimums[i] = grid:ceil(workload.min or 0)
  end
  self.spare = grid:fit(minimums, self.capacity, "the minimums")
  for i, given in ipairs(scenario.workloads) do
    local workload, reach = schema.merge(given), amounts.map(add, minimums[i], self.spare)
    workload.index = i
    workload.unit = grid.unit
    workload.current = given.current and current.amount(given.name, given.current, grid)
    workload.least = minimums[i]
    if grid.resources then
      workload.most = grid:each(
        function(axis, name) return highest_step(given, axis, name, reach[name], beyond_reach) end
      )
    else
      workload.most = highest_step(given, grid, nil, reach, beyond_reach)
    end
    workload.reach = amounts.map(math.min, reach, workload.most)
    workload.min, workload.max = grid:amount(workload.least), grid:amount(workload.most)
    self.workloads[i] = workload
    self.named[given.name] = workload
  end
  return self
end

---Raises unless the workload exists and could be asked about the amount.
---@param name any
---@param amount any
---@return allot.Member workload
---@return integer steps
function Problem:locate(name, amount)
  local workload = self.named[name]
  if not workload then schema.refuse_workload(name, schema.names(self.named)) end
  local steps, problem = self.grid:steps(amount)
  if steps and not (workload.least <= steps and steps <= workload.most) then
    problem = ("must be from %s to %s, not %s"):format(
      text.amount(workload.min),
      self.grid:show(workload.most),
      text.amount(amount)
    )
  end
  if problem then errors.raise("the amount for workload %s %s", text.quote(name), problem) end
  return workload, steps
end

---@param workload allot.Member
---@param steps integer
---@return string such as `workload "etl" at 512 MiB`
function Problem:describe(workload, steps)
  return ("workload %s at %s"):format(text.quote(workload.name), self.grid:show(steps))
end

---@param workload allot.Member
---@param steps integer
---@return number
function Problem:cost(workload, steps)
  if not schema.is_callable(workload.cost) then return workload.cost or 1 end
  local cost = workload.cost(amounts.copy(self.grid:amount(steps)))
  if schema.nonnegative.accepts(cost) then return cost end
  return schema.expect(cost, schema.nonnegative, "the cost of " .. self:describe(workload, steps))
end

---@param workload allot.Workload
---@return boolean exact it declares that its answers have no noise
function Problem.is_exact(workload) return (percent.fraction(workload.noise) or workload.noise) == 0 end

---Raises if the transform fails, or the utility is out of range.
---@param workload allot.Workload
---@param answer number
---@return number
function Problem.utility(workload, answer)
  local transformed = answer
  if workload.transform then
    -- Arithmetic on integers wraps around, and whether an answer is one depends on how it was printed.
    transformed = workload.transform(answer + 0.0)
    schema.expect(transformed, schema.number, ("what its transform gives for %s"):format(text.number(answer)))
  end
  local utility = (transformed + 0.0) * (workload.weight or 1)
  if utility > limits.utility or utility < -limits.utility then
    errors.raise("its utility of %s is beyond the limit of 1e100", text.number(utility))
  end
  return workload.minimize and 0 - utility or utility
end

---The utilities between which the truth lies, given the workload's noise.
---@param workload allot.Workload
---@param answer number
---@return number lower
---@return number upper
function Problem.interval(workload, answer)
  answer = answer + 0.0 -- An integer could wrap around.
  local fraction = percent.fraction(workload.noise)
  local low, high
  if fraction then
    low, high = answer / (1 + fraction), answer / (1 - fraction)
    low, high = math.min(low, high), math.max(low, high)
  else
    low, high = answer - (workload.noise or 0), answer + (workload.noise or 0)
  end
  if workload.minimize then
    low, high = high, low
  end
  local lower, upper = Problem.utility(workload, low), Problem.utility(workload, high)
  if lower > upper then errors.raise("its transform falls near %s, and must never fall", text.number(answer)) end
  return lower, upper
end

return Problem
