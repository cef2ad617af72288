-- A grid for each of several resources. It has a grid's methods, on interned tables by resource.
local Grid = require "allot.curves.grid"
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@alias allot.Steps table<string, integer>

---@class allot.Lattice
---@field resources string[] sorted
---@field axes table<string, allot.Grid>
---@field step table<string, number>
---@field unit? table<string, string>
local Lattice = {}
Lattice.__index = Lattice

-- A resource's name is also a placeholder in commands, and these are taken.
local RESERVED = { amount = true, workload = true, period = true }

---@param capacity table
---@return string[] resources
local function resources_of(capacity)
  local resources = schema.names(capacity)
  if #resources == 0 or #resources > limits.resources then
    errors.raise("the capacity must name 1 to %d resources, not %d", limits.resources, #resources)
  end
  for _, name in ipairs(resources) do
    if not name:find("^[%a_][%w_]*$") or RESERVED[name] then
      local rule = 'a name has letters, digits and _, and is not "amount", "workload" or "period"'
      errors.raise("%s cannot name a resource: %s", text.quote(name), rule)
    end
  end
  return resources
end

---@param capacity table<string, number> names the resources
---@param step? table<string, number>
---@param unit? table<string, string>
---@return allot.Lattice
function Lattice.new(capacity, step, unit)
  local self = setmetatable({ resources = resources_of(capacity), axes = {} }, Lattice)
  for _, name in ipairs(self.resources) do
    self.axes[name] = Grid.new() -- So that the names are known while the step and the unit are checked.
  end
  self:expect_names(step, "the step")
  self:expect_names(unit, "the unit")
  for _, name in ipairs(self.resources) do
    self.axes[name] = Grid.new(amounts.part(step, name), amounts.part(unit, name))
  end
  self.step = self:each(function(axis) return axis.step end)
  self.unit = unit and next(unit) and schema.merge(unit) or nil
  return self
end

---@private
---@param given any
---@return string? problem as the end of a sentence, unless it is a table of known resources
function Lattice:misnamed(given)
  if not amounts.is_table(given) then
    local example = ("{ %s = ... }"):format(table.concat(self.resources, " = ..., "))
    return ("must be a table such as %s, since the capacity is one, not %s"):format(example, text.quote(given))
  end
  for name in pairs(given) do
    if not self.axes[name] then
      return ("has no resource %s%s"):format(text.quote(name), schema.suggest(name, self.resources))
    end
  end
end

---Raises unless it is absent, or a table of known resources. Some may be left out.
---@param given any
---@param subject string such as `the step`
function Lattice:expect_names(given, subject)
  local problem = given ~= nil and self:misnamed(given)
  if problem then errors.raise("%s %s", subject, problem) end
end

---@param number_for fun(axis: allot.Grid, resource: string): number
---@return table<string, number> interned
function Lattice:each(number_for)
  local numbers = {}
  for _, name in ipairs(self.resources) do
    numbers[name] = number_for(self.axes[name], name)
  end
  return amounts.of(self.resources, numbers)
end

---@param steps allot.Steps
---@return table<string, number>
function Lattice:amount(steps)
  return self:each(function(axis, name) return axis:amount(steps[name]) end)
end

---@param amount allot.Amount in which a resource that is left out counts as 0
---@return allot.Steps
function Lattice:floor(amount)
  return self:each(function(axis, name) return (axis:floor(amounts.part(amount, name) or 0)) end)
end

---@param amount allot.Amount in which a resource that is left out counts as 0
---@return allot.Steps
function Lattice:ceil(amount)
  return self:each(function(axis, name) return axis:ceil(amounts.part(amount, name) or 0) end)
end

---@param amount any
---@return allot.Steps? steps
---@return string? problem what is wrong with it, as the end of a sentence
function Lattice:steps(amount)
  local problem = self:misnamed(amount)
  if problem then return nil, problem end
  local steps = {}
  for _, name in ipairs(self.resources) do
    if amount[name] == nil then return nil, "lacks the resource " .. text.quote(name) end
    steps[name], problem = self.axes[name]:steps(amount[name])
    if problem then return nil, ("is wrong: its %s %s"):format(name, problem) end
  end
  return amounts.of(self.resources, steps)
end

---@param steps allot.Steps
---@return string such as `cpu 2, memory 512 MiB`
function Lattice:show(steps) return text.amount(self:amount(steps), self.unit) end

---Raises unless some amounts, in steps, fit every capacity.
---@param list allot.Steps[]
---@param capacity allot.Steps
---@param subject string such as `the minimums`
---@return allot.Steps left
function Lattice:fit(list, capacity, subject)
  return self:each(function(axis, name)
    local parts = {}
    for k, steps in ipairs(list) do
      parts[k] = steps[name]
    end
    return axis:fit(parts, capacity[name], ("%s of %s"):format(subject, name))
  end)
end

return Lattice
