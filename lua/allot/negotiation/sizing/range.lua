-- The capacities that a size may have, counted in steps of the one resource that is sized.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@class allot.SizeRange
---@field resource? string
---@field axis allot.Grid
---@field least integer what the minimums add up to
---@field most integer the scenario's capacity
---@field private problem allot.Problem
local Range = {}
Range.__index = Range

---@param grid allot.Grid|allot.Lattice
---@param named? string
---@return string? resource
local function pick_resource(grid, named)
  if not grid.resources then
    if named then errors.raise("there is no resource %s: the capacity is one number", text.quote(named)) end
    return nil
  end
  if named then
    grid:expect_names({ [named] = 0 }, "the capacity")
  elseif #grid.resources > 1 then
    errors.raise("name the resource to size with --resource: %s", text.list(grid.resources, "or"))
  end
  return named or grid.resources[1]
end

---@param problem allot.Problem
---@param named? string
---@return allot.SizeRange
function Range.new(problem, named)
  local resource = pick_resource(problem.grid, named)
  local most = amounts.part(problem.capacity, resource)
  return setmetatable({
    problem = problem,
    resource = resource,
    axis = resource and problem.grid.axes[resource] or problem.grid,
    least = most - amounts.part(problem.spare, resource),
    most = most,
  }, Range)
end

---@private
---@param whole integer|allot.Steps
---@param size integer
---@return integer|allot.Steps whole less what that size is below the scenario's capacity
function Range:reduce(whole, size)
  return self.problem.grid:each(function(_, name)
    local cut = name == self.resource and self.most - size or 0
    return amounts.part(whole, name) - cut
  end)
end

---@param size integer
---@return allot.Amount capacity of every resource
function Range:capacity(size)
  local steps = self:reduce(self.problem.capacity, size)
  return amounts.copy(self.problem.grid:amount(steps))
end

---@param samples allot.Samples
---@param size integer
---@return allot.Samples copy that splits that much
function Range:samples(samples, size) return samples:at_capacity(self:reduce(self.problem.capacity, size)) end

---@param first integer
---@param second integer
---@return integer
local function add(first, second) return first + second end

---The same answers, as if the scenario had less capacity. It holds until the next answer, and is only to be read.
---@param ledger allot.Ledger
---@param size integer
---@return allot.Ledger
function Range:ledger(ledger, size)
  local whole = self.problem
  local problem = { capacity = self:reduce(whole.capacity, size), spare = self:reduce(whole.spare, size) }
  problem.workloads, problem.named = {}, {}
  for i, workload in ipairs(whole.workloads) do
    local reach = amounts.map(math.min, workload.reach, amounts.map(add, workload.least, problem.spare))
    problem.workloads[i] = schema.merge(workload, { reach = reach })
    problem.named[workload.name] = problem.workloads[i]
  end
  setmetatable(problem, { __index = whole })
  local smaller = { problem = problem, samples = self:samples(ledger.samples, size) }
  local rivals = ledger.promises and self:samples(ledger:rivals(), size) or smaller.samples
  function smaller.rivals() return rivals end
  function smaller.spare() return self:reduce(ledger:spare(), size) end
  return setmetatable(smaller, { __index = ledger })
end

---Gallops from a guess and then bisects. The answer has passed the test, and a size at most `grain` below has failed.
---@param passes fun(size: integer): boolean
---@param guess? integer
---@param grain integer
---@return integer failed the largest size that did, or one below the least
---@return integer? passed the least size that did
function Range:search(passes, guess, grain)
  local failed, passed = self.least - 1, self.most + 1
  local size, stride = math.max(self.least, math.min(guess or self.most, self.most)), grain
  while true do
    if passes(size) then
      passed, size = size, size - stride
    else
      failed, size = size, math.min(size + stride, self.most)
    end
    stride = math.min(2 * stride, self.most + 1)
    if failed == self.most then return failed, nil end
    if passed <= self.most and passed - failed <= grain then return failed, passed end
    if size <= failed or size >= passed then size = (failed + passed) // 2 end
  end
end

return Range
