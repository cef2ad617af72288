-- Sample sets over several resources: names, units and checks around the core's indices and whole steps.
local Lattice = require "allot.curves.lattice"
local Samples = require "allot.curves.samples"
local amounts = require "allot.base.amounts"
local calls = require "allot.base.calls"
local core = require "allot.core"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local solver = require "allot.curves.solver"
local text = require "allot.base.text"

---@alias allot.Row integer[] an amount as the core takes it: the steps of each resource, in order

---@class allot.Corner
---@field amount table<string, number> one of the least amounts that might earn `upper`
---@field upper number

---@class allot.Surfaces
---@field capacity table<string, number>
---@field step table<string, number>
---@field names string[]
---@field size integer how many samples it holds
---@field grid allot.Lattice
---@field private set userdata
---@field package capacity_steps allot.Steps
---@field package places table<string, integer>
---@field package declared { min: allot.Row, max: allot.Row }[]
---@field package read_only? boolean
---@field private plain? boolean it gives amounts that may be changed, and not interned ones
local Surfaces = {}
Surfaces.__index = Surfaces

-- In a declared min or max, for a resource that is left out.
local NO_LIMIT = -1

-- These do not depend on what an amount is.
for _, method in ipairs {
  "enrol",
  "refuse",
  "place_of",
  "twin",
  "copy",
  "read_only_twin",
  "count",
  "shape",
  "minimax",
  "best_value",
} do
  Surfaces[method] = Samples[method]
end

-- These rest on the order of one resource's amounts.
for _, method in ipairs {
  "bin",
  "bins",
  "clearing_price",
  "demand",
  "spa",
  "epas",
  "extend",
  "witness_mixture",
  "value_of_others",
} do
  Surfaces[method] = function()
    errors.raise("samples:%s handles only one resource, and the capacity is a table", method)
  end
end

local spec_kinds = {
  capacity = schema.required(amounts.kind),
  workloads = schema.required(schema.list),
  step = amounts.each(schema.positive),
  unit = amounts.each(schema.text),
}
local workload_kinds = {
  name = schema.required(schema.name),
  min = amounts.kind,
  max = amounts.kind,
  shape = shapes.kind,
  max_slope = schema.positive,
}

---@param grid allot.Lattice
---@param limit? table<string, number>
---@param rounding "ceil"|"floor"
---@return allot.Row
local function limit_row(grid, limit, rounding)
  local row = {}
  for k, resource in ipairs(grid.resources) do
    local axis, part = grid.axes[resource], amounts.part(limit, resource)
    row[k] = part and axis[rounding](axis, part) or NO_LIMIT
  end
  return row
end

---@private
---@param place integer
---@param workload { name: string, min?: table, max?: table, shape?: string, max_slope?: number }
function Surfaces:declare(place, workload)
  local grid, subject = self.grid, "workload " .. text.quote(workload.name)
  if workload.shape and workload.shape ~= core.shapes[1] then
    errors.raise(
      "%s: the shape %s handles only one resource, and the capacity is a table",
      subject,
      text.quote(workload.shape)
    )
  end
  if workload.max_slope then errors.raise("%s: max_slope is for one resource, and the capacity is a table", subject) end
  grid:expect_names(workload.min, "the min of " .. subject)
  grid:expect_names(workload.max, "the max of " .. subject)
  local min, max = limit_row(grid, workload.min, "ceil"), limit_row(grid, workload.max, "floor")
  for k, resource in ipairs(grid.resources) do
    if max[k] ~= NO_LIMIT and min[k] > max[k] then
      errors.raise("%s has no step of %s between its min and its max", subject, resource)
    end
  end
  self.set:limit(place, min, max)
  self.declared[place] = { min = min, max = max }
end

---An empty sample set. Where `min` leaves a resource out, the least that was tried is the limit.
---@param spec { capacity: table<string, number>, workloads: (string|table)[], step?: table, unit?: table }
---@return allot.Surfaces
function Surfaces.new(spec)
  schema.check(spec, spec_kinds, "allot.samples")
  limits.expect_workloads(#spec.workloads)
  schema.expect(#spec.workloads, schema.whole(1), "the number of workloads")
  local grid = Lattice.new(spec.capacity, spec.step, spec.unit)
  local capacity = grid:floor(spec.capacity)
  local self = setmetatable({
    set = core.surfaces(#spec.workloads, limit_row(grid, spec.capacity, "floor")),
    grid = grid,
    capacity_steps = capacity,
    capacity = grid:amount(capacity),
    step = grid.step,
    size = 0,
    names = {},
    places = {},
    declared = {},
  }, Surfaces)
  for place, entry in ipairs(spec.workloads) do
    self:declare(place, self:enrol(entry, workload_kinds))
  end
  return self
end

---Makes it give plain tables, since a user may change what they are given.
---@return allot.Surfaces self
function Surfaces:make_plain()
  self.plain = true
  self.capacity = amounts.copy(self.capacity)
  self.step = amounts.copy(self.step)
  return self
end

---@private
---@param list integer[] one or more rows
---@param place? integer which of them; the first by default
---@return table<string, number> amount
function Surfaces:amount_in(list, place)
  local resources, axes, numbers = self.grid.resources, self.grid.axes, {}
  local before = ((place or 1) - 1) * #resources
  for k, resource in ipairs(resources) do
    numbers[resource] = axes[resource]:amount(list[before + k])
  end
  return self.plain and numbers or amounts.of(resources, numbers)
end

---@package
---@param list integer[] a row for each workload
---@return allot.Allocation
function Surfaces:to_allocation(list)
  local allocation = {}
  for place, name in ipairs(self.names) do
    allocation[name] = self:amount_in(list, place)
  end
  return allocation
end

---Raises unless the amount lies on the grid, and within the workload's limits.
---@package
---@param place integer
---@param amount any
---@return allot.Steps
function Surfaces:steps_of(place, amount)
  local steps, problem = self.grid:steps(amount)
  if not steps then errors.raise("the amount of workload %s %s", text.quote(self.names[place]), problem) end
  local min, max = self.declared[place].min, self.declared[place].max
  for k, resource in ipairs(self.grid.resources) do
    local axis, part = self.grid.axes[resource], steps[resource]
    if part < min[k] then
      problem = "below its min of " .. axis:show(min[k])
    elseif max[k] ~= NO_LIMIT and part > max[k] then
      problem = "above its max of " .. axis:show(max[k])
    end
    if problem then
      errors.raise("the %s of workload %s is %s, %s", resource, text.quote(self.names[place]), axis:show(part), problem)
    end
  end
  return steps
end

---@private
---@param list allot.Steps[]
---@return integer[] rows one after another
function Surfaces:flatten(list)
  local rows = {}
  for _, steps in ipairs(list) do
    for _, resource in ipairs(self.grid.resources) do
      rows[#rows + 1] = steps[resource]
    end
  end
  return rows
end

---@private
---@param name string
---@param amount any
---@return integer place
---@return allot.Row
function Surfaces:locate(name, amount)
  local place = self:place_of(name)
  return place, self:flatten { self:steps_of(place, amount) }
end

---@private
---@param name string
---@param amount any
---@return integer place
---@return allot.Row
function Surfaces:locate_change(name, amount)
  if self.read_only then errors.raise("these samples are read only; change a :copy() of them") end
  return self:locate(name, amount)
end

---Raises unless it has an amount for each workload, and they fit the capacity.
---@private
---@param allocation allot.Allocation
---@return allot.Steps[]
function Surfaces:fitting_steps(allocation)
  schema.expect(allocation, schema.table, "the allocation")
  for name in pairs(allocation) do
    self:place_of(name)
  end
  local list = {}
  for place, name in ipairs(self.names) do
    if allocation[name] == nil then errors.raise("the allocation has no amount for workload %s", text.quote(name)) end
    list[place] = self:steps_of(place, allocation[name])
  end
  self.grid:fit(list, self.capacity_steps, "the amounts")
  return list
end

---Raises unless the allocation fits, and each of its amounts has a sample at or below it.
---@package
---@param allocation allot.Allocation
---@return allot.Steps[]
function Surfaces:to_steps(allocation)
  local list = self:fitting_steps(allocation)
  for place, steps in ipairs(list) do
    if self.set:probe(place, self:flatten { steps }) == -math.huge then
      errors.raise("workload %s has no sample at or below %s", text.quote(self.names[place]), self.grid:show(steps))
    end
  end
  return list
end

---Records a utility, or with `upper` an interval that holds it.
---@param name string
---@param amount table<string, number>
---@param utility number
---@param upper? number
---@return allot.Surfaces self
function Surfaces:add(name, amount, utility, upper)
  local place, row = self:locate_change(name, amount)
  local added, problem = pcall(self.set.add, self.set, place, row, utility, upper or utility)
  if not added then self:refuse(name, self:steps_of(place, amount), { utility, upper or utility }, problem) end
  self.size = self.size + 1
  return self
end

---Like `add`, for all of a workload's samples.
---@param name string
---@param steps allot.Steps[]
---@param lowers number[]
---@param uppers number[]
function Surfaces:add_series(name, steps, lowers, uppers)
  for k = 1, #steps do
    self:add(name, self.grid:amount(steps[k]), lowers[k], uppers[k])
  end
end

---Like `add`, for an amount that has a sample already, which it replaces. For the ledger, which has checked it.
---@param name string
---@param amount table<string, number>
---@param utility number
---@param upper? number
function Surfaces:revise(name, amount, utility, upper)
  local place, row = self:locate_change(name, amount)
  self.set:revise(place, row, utility, upper or utility)
end

---Keeps the solvers from handing out an amount that failed. While no sample is at or below it, it is a crash.
---@param name string
---@param amount table<string, number>
---@return allot.Surfaces self
function Surfaces:avoid(name, amount)
  self.set:avoid(self:locate_change(name, amount))
  return self
end

---The least and the most that the utility can be at an amount.
---@param name string
---@param amount table<string, number>
---@return number lower `-math.huge` if no sample is at or below it
---@return number upper `math.huge` if none is at or above it
function Surfaces:bounds(name, amount)
  local lower, upper = self.set:probe(self:locate(name, amount))
  return lower, upper
end

---@param name string
---@param amount table<string, number>
---@return boolean crashes it is at or below a crash
function Surfaces:would_crash(name, amount)
  local _, _, crashes = self.set:probe(self:locate(name, amount))
  return crashes
end

---The nearest sampled amount that sets the upper bound at an amount.
---@param name string
---@param amount table<string, number>
---@return table<string, number>? ceiling nil if no sample is at or above it
function Surfaces:ceiling(name, amount)
  local _, _, _, row = self.set:probe(self:locate(name, amount))
  return row and self:amount_in(row)
end

---@return nil slope none can be declared
function Surfaces.max_slope() return nil end

---@param shape string
---@return boolean fits only the default shape can be declared
function Surfaces.all_fit(_, shape) return shape == core.shapes[1] end

---@private
---@generic T: { amount: table<string, number> }
---@param list T[]
---@return T[] list in which a smaller amount never follows a larger one
function Surfaces:sort(list)
  local resources = self.grid.resources
  table.sort(list, function(first, second)
    local a, b = first.amount, second.amount
    for _, resource in ipairs(resources) do
      if a[resource] ~= b[resource] then return a[resource] < b[resource] end
    end
    return false
  end)
  return list
end

---@param name string
---@return allot.Point[] points by rising amount of the first resource, and then of the next
function Surfaces:points(name)
  local place, points = self:place_of(name), {}
  for j = 1, (self.set:describe(place)) do
    local row, lower, upper, dip = self.set:sample(place, j)
    points[j] = { amount = self:amount_in(row), lower = lower, upper = upper, dip = dip }
  end
  return self:sort(points)
end

---The least amounts that might earn each upper bound, within the amounts measured.
---@param name string
---@return allot.Corner[] corners in the order of `points`
function Surfaces:corners(name)
  local corners = {}
  for k, row in ipairs(self.set:corners(self:place_of(name))) do
    corners[k] = { amount = self:amount_in(row), upper = row.gain }
  end
  return self:sort(corners)
end

---@return boolean found some samples, one for each workload, fit the capacity together
function Surfaces:has_split() return self.set:find_split() ~= nil end

---Small amounts that fit the capacity and are not known to crash.
---@return allot.Allocation? corners nil if the crashes rule every split out
function Surfaces:cheapest_corners()
  local list = self.set:cheapest_corners()
  return list and self:to_allocation(list)
end

---What a solver would hand out in its place: an amount near a dip or a failure moves to the best sample below.
---@param allocation allot.Allocation
---@return allot.Allocation
function Surfaces:hand_out(allocation)
  return self:to_allocation(self.set:hand_out(self:flatten(self:to_steps(allocation))))
end

---The most that the rival could earn over the allocation.
---@param allocation allot.Allocation
---@param rival allot.Allocation
---@return number regret `-math.huge` if the rival would crash, or else `math.huge` if nothing bounds it
function Surfaces:pairwise_regret(allocation, rival)
  return self.set:pairwise_regret(self:flatten(self:to_steps(allocation)), self:flatten(self:fitting_steps(rival)))
end

---What a witness may pick against an allocation, by workload.
---@param allocation allot.Allocation
---@return { [1]: integer, [2]: allot.Steps, [3]: number, [4]: boolean }[] choices place, steps, gain, divisible
function Surfaces:witness_choices(allocation)
  local choices = {}
  for place, own in ipairs(self:to_steps(allocation)) do
    local seen = {}
    for _, row in ipairs(self.set:choices(place, self:flatten { own })) do
      local steps = self.grid:floor(self:amount_in(row))
      if not seen[steps] then choices[#choices + 1] = { place, steps, row.gain, false } end
      seen[steps] = true
    end
  end
  return choices
end

---Raises unless each workload has a sample, and the least that each has of a resource fit its capacity.
---@private
function Surfaces:check_minimums()
  local minimums = {}
  for place, name in ipairs(self.names) do
    local least
    for _, point in ipairs(self:points(name)) do
      least = amounts.map(math.min, least or point.amount, point.amount)
    end
    if not least then errors.raise("workload %s has no samples", text.quote(name)) end
    minimums[place] = self.grid:floor(least)
  end
  self.grid:fit(minimums, self.capacity_steps, "the least sampled amounts")
end

---@package
---@param method string
---@param options? allot.SolveOptions
---@param rows? integer[]
---@return allot.Solution
function Surfaces:solve(method, options, rows)
  local grid = self.grid
  local size = { samples = self.size, resources = #grid.resources, capacity = self.capacity_steps[grid.resources[1]] }
  local solved, solution = pcall(solver.run, self.set, size, method, options, rows)
  if not solved then
    -- Looking for the cause takes a pass over all samples, so it waits for a failure.
    if solution == core.no_split then self:check_minimums() end
    error(solution, 0)
  end
  solution.allocation = self:to_allocation(solution.allocation)
  solution.witness = self:to_allocation(solution.witness)
  local prices = {}
  for k, resource in ipairs(grid.resources) do
    prices[resource] = solution.price[k] / grid.step[resource]
  end
  solution.price = prices
  return solution
end

---@param allocation allot.Allocation
---@param options? allot.SolveOptions
---@return number regret
---@return allot.Allocation witness
---@return allot.Solution solution with the rest
function Surfaces:max_regret(allocation, options)
  local solution = self:solve("max_regret", options, self:flatten(self:to_steps(allocation)))
  return solution.regret, solution.witness, solution
end

---The allocation that could earn most. The value is `-math.huge` if the crashes rule every allocation out.
---@param options? allot.SolveOptions
---@return allot.Solution hope no allocation earns more than the value
function Surfaces:most_value(options) return self:solve("most_value", options) end

---A copy that splits another capacity.
---@param steps allot.Steps
---@return allot.Surfaces
function Surfaces:at_capacity(steps)
  local copy = self:copy()
  copy.set:set_capacity(self:flatten { steps })
  copy.capacity_steps, copy.capacity = steps, self.grid:amount(steps)
  return copy
end

Surfaces.__tostring = Samples.__tostring

return calls.publish(Surfaces, "samples")
