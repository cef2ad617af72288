-- A checked scenario, put on its grid.
local Grid = require "allot.curves.grid"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local limits = require "allot.base.limits"
local percent = require "allot.base.percent"
local text = require "allot.base.text"

---@class allot.Member: allot.Workload
---@field unit? string the scenario's, which a server is held to
---@field index integer
---@field least integer its `min`, in steps
---@field most integer its `max`, in steps
---@field reach integer the most that the others' minimums leave it, up to `most`

---@class allot.Problem
---@field grid allot.Grid
---@field capacity integer in steps
---@field spare integer what the minimums leave of it
---@field workloads allot.Member[]
---@field named table<string, allot.Member>
local Problem = {}
Problem.__index = Problem

---@param scenario allot.Scenario resolved
---@param beyond_reach? boolean keep a `max` above what can be handed out, as measurements in hand may be
---@return allot.Problem
function Problem.new(scenario, beyond_reach)
  if #scenario.workloads == 0 then errors.raise("the scenario has no workloads") end
  local grid = Grid.new(scenario.step, scenario.unit)
  local self =
    setmetatable({ grid = grid, capacity = grid:floor(scenario.capacity), workloads = {}, named = {} }, Problem)
  local minimums = {}
  for i, workload in ipairs(scenario.workloads) do
    minimums[i] = grid:ceil(workload.min or 0)
  end
  self.spare = grid:fit(minimums, self.capacity, "the minimums")
  for i, given in ipairs(scenario.workloads) do
    local workload, reach = schema.merge(given), minimums[i] + self.spare
    workload.index = i
    workload.unit = scenario.unit
    workload.least, workload.most = minimums[i], reach
    if given.max and (beyond_reach or given.max <= grid:amount(reach)) then workload.most = grid:floor(given.max) end
    if workload.most < workload.least then
      errors.raise(
        "workload %s: no multiple of the step, %s, lies between its min of %s and its max of %s",
        text.quote(given.name),
        text.number(grid.step),
        text.amount(given.min or 0),
        text.amount(given.max)
      )
    end
    workload.reach = math.min(reach, workload.most)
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
  if not workload then
    errors.raise("there is no workload %s%s", text.quote(name), schema.suggest(name, schema.names(self.named)))
  end
  local steps, problem = self.grid:steps(amount)
  if steps and (steps < workload.least or steps > workload.most) then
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
  local cost = workload.cost(self.grid:amount(steps))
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
  if math.abs(utility) > limits.utility then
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
