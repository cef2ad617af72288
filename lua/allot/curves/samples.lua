-- Sample sets: names, units and checks around the core's indices and whole steps.
local Grid = require "allot.curves.grid"
local calls = require "allot.base.calls"
local core = require "allot.core"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local solver = require "allot.curves.solver"
local text = require "allot.base.text"

---@alias allot.Allocation table<string, number> an amount for each workload's name

---@class allot.Point
---@field amount number
---@field lower number
---@field upper number
---@field dip boolean it scored worse than a smaller amount, and counts as worth that one

---@class allot.Bin
---@field workload string
---@field low number the sampled amount below it
---@field high number the sampled amount above it
---@field lower number the least utility in it
---@field upper number the most utility in it; `math.huge` if it may hide a peak
---@field gap number `upper - lower`, or less if a slope keeps the bounds closer all through it
---@field rise number the part of `upper - lower` that is not noise
---@field middle? number where to halve it; nil if there is nothing to ask

---@class allot.Solution
---@field allocation allot.Allocation
---@field witness allot.Allocation
---@field value number
---@field regret number `math.huge` while a peak has no bound
---@field witness_regret number
---@field regret_floor number
---@field optimal boolean
---@field price number what one more unit of the resource is worth to the witness
---@field at_work_limit boolean the regret is an upper bound that may be above the true max regret
---@field interrupted? boolean

---@class allot.Samples
---@field capacity number
---@field step number
---@field names string[]
---@field size integer how many samples it holds
---@field has_one_user? boolean nothing looks at it during a solve, which therefore needs no copy
---@field private set userdata
---@field package grid allot.Grid
---@field package capacity_steps integer
---@field package places table<string, integer>
---@field package declared table<integer, { min?: integer, max?: integer, max_slope?: number }>
---@field package checked? boolean
---@field package read_only? boolean
local Samples = {}
Samples.__index = Samples

local MOST_WITNESSES = 10000
-- How much of a sample set `tostring` lists.
local MOST_WORKLOADS, MOST_POINTS = 20, 200
local READ_ONLY = "these samples are read only; change a :copy() of them"

local spec_kinds = {
  capacity = schema.required(schema.nonnegative),
  workloads = schema.required(schema.list),
  step = schema.positive,
  unit = schema.text,
}
local workload_kinds = {
  name = schema.required(schema.name),
  min = schema.nonnegative,
  max = schema.nonnegative,
  shape = shapes.kind,
  max_slope = schema.positive,
}
local utility_kind = schema.kind(
  "a number between -1e100 and 1e100",
  function(value) return type(value) == "number" and math.abs(value + 0.0) <= limits.utility end
)

---An empty sample set. Without `min` and `max`, a workload's lowest and highest samples are its limits.
---@param spec { capacity: number, workloads: (string|table)[], step?: number, unit?: string }
---@return allot.Samples
function Samples.new(spec)
  schema.check(spec, spec_kinds, "allot.samples")
  limits.expect_workloads(#spec.workloads)
  schema.expect(#spec.workloads, schema.whole(1), "the number of workloads")
  local grid = Grid.new(spec.step, spec.unit)
  local capacity = grid:floor(spec.capacity)
  local self = setmetatable({
    set = core.samples(#spec.workloads, capacity),
    grid = grid,
    capacity_steps = capacity,
    capacity = grid:amount(capacity),
    step = grid.step,
    size = 0,
    names = {},
    places = {},
    declared = {},
  }, Samples)
  for i, entry in ipairs(spec.workloads) do
    local workload = self:enrol(entry, workload_kinds)
    self.declared[i] =
      { min = workload.min and grid:ceil(workload.min), max = workload.max and grid:floor(workload.max) }
    if workload.shape == "peaked" and workload.max_slope then
      errors.raise('workload %s: shape "peaked" does not combine with max_slope; remove one', text.quote(workload.name))
    end
    if workload.shape then self.set:declare_shape(i, workload.shape) end
    if workload.max_slope then
      self.declared[i].max_slope = workload.max_slope
      self.set:declare_slope(i, (workload.max_slope + 0.0) * grid.step)
    end
  end
  return self
end

---Checks a workload of the spec, and gives it the next place.
---@package
---@param entry string|table
---@param kinds table<string, allot.Kind>
---@return table workload
function Samples:enrol(entry, kinds)
  local place = #self.names + 1
  local workload = type(entry) == "string" and { name = entry } or entry
  schema.check(workload, kinds, "workload " .. place)
  if self.places[workload.name] then errors.raise("two workloads are named %s", text.quote(workload.name)) end
  self.names[place] = workload.name
  self.places[workload.name] = place
  return workload
end

---@package
---@param name any
---@return integer
function Samples:place_of(name) return self.places[name] or schema.refuse_workload(name, self.names) end

---@package
---@param place integer
---@return integer? lowest
---@return integer? highest
function Samples:sampled_range(place)
  local count = self.set:describe(place)
  if count > 0 then return self.set:sample(place, 1), (self.set:sample(place, count)) end
end

---@package
---@param place integer
---@param amount any
---@param least? integer
---@param most? integer
---@return integer
function Samples:steps_of(place, amount, least, most)
  local steps, problem = self.grid:steps(amount)
  if steps and least and steps < least then
    problem = ("is %s, below its min of %s"):format(self.grid:show(steps), self.grid:show(least))
  elseif steps and most and steps > most then
    problem = ("is %s, above its max of %s"):format(self.grid:show(steps), self.grid:show(most))
  end
  if problem then errors.raise("the amount of workload %s %s", text.quote(self.names[place]), problem) end
  return steps
end

---Raises unless every end point has a sample and the minimums fit.
---@package
function Samples:check_complete()
  if self.checked then return end
  local minimums = {}
  for place, name in ipairs(self.names) do
    local declared, lowest, highest = self.declared[place], self:sampled_range(place)
    if not lowest then errors.raise("workload %s has no samples", text.quote(name)) end
    local missing
    if declared.max and declared.max ~= highest then missing = "max" end
    if declared.min and declared.min ~= lowest then missing = "min" end
    if missing then
      errors.raise(
        "workload %s needs a sample at its %s, %s",
        text.quote(name),
        missing,
        self.grid:show(declared[missing])
      )
    end
    minimums[place] = lowest
  end
  self.grid:fit(minimums, self.capacity_steps, "the minimums")
  self.checked = true
end

---@package
---@param allocation allot.Allocation
---@return integer[]
function Samples:to_steps(allocation)
  self:check_complete()
  schema.expect(allocation, schema.table, "the allocation")
  for name in pairs(allocation) do
    self:place_of(name)
  end
  local list = {}
  for place, name in ipairs(self.names) do
    if allocation[name] == nil then errors.raise("the allocation has no amount for workload %s", text.quote(name)) end
    list[place] = self:steps_of(place, allocation[name], self:sampled_range(place))
  end
  self.grid:fit(list, self.capacity_steps, "the amounts")
  return list
end

---@package
---@param list integer[]
---@return allot.Allocation
function Samples:to_allocation(list)
  local allocation = {}
  for place, name in ipairs(self.names) do
    allocation[name] = self.grid:amount(list[place])
  end
  return allocation
end

---@package
---@param name string
---@param amount number
---@return integer place
---@return integer steps
function Samples:locate_change(name, amount)
  if self.read_only then errors.raise(READ_ONLY) end
  local place = self:place_of(name)
  return place, self:steps_of(place, amount, self.declared[place].min, self.declared[place].max)
end

---Raises the reason why the core refused a sample.
---@package
---@param name string
---@param steps integer|allot.Steps
---@param ends any[] the lower and the upper utility
---@param problem string what the core said
function Samples:refuse(name, steps, ends, problem)
  local subject = ("workload %s at %s"):format(text.quote(name), self.grid:show(steps))
  schema.expect(ends[1], utility_kind, "the utility of " .. subject)
  schema.expect(ends[2], utility_kind, "the upper utility of " .. subject)
  errors.raise("%s: %s", subject, problem)
end

---Records a utility, or with `upper` an interval that holds it.
---@param name string
---@param amount number
---@param utility number
---@param upper? number
---@return allot.Samples self
function Samples:add(name, amount, utility, upper)
  local place, steps = self:locate_change(name, amount)
  local added, problem = pcall(self.set.add, self.set, place, steps, utility, upper or utility)
  if not added then self:refuse(name, steps, { utility, upper or utility }, problem) end
  self.size = self.size + 1
  self.checked = nil
  return self
end

---Like `add`, for all of a workload's samples. For the ledger, which has checked them.
---@param name string
---@param steps integer[]
---@param lowers number[]
---@param uppers number[]
function Samples:add_series(name, steps, lowers, uppers)
  local place, set = self:place_of(name), self.set
  set:reserve(place, #steps)
  for k = 1, #steps do
    set:add(place, steps[k], lowers[k], uppers[k])
  end
  self.size = self.size + #steps
  self.checked = nil
end

---Like `add`, for an amount that has a sample already, which it replaces. For the ledger, which has checked it.
---@param name string
---@param amount number
---@param utility number
---@param upper? number
function Samples:revise(name, amount, utility, upper)
  local place, steps = self:locate_change(name, amount)
  self.set:revise(place, steps, utility, upper or utility)
end

---Tells the core's draws what is known of a workload.
---@package
---@param draws userdata
---@param name string
---@param evidence allot.Evidence
function Samples:brief_draws(draws, name, evidence)
  draws:tell(
    self.set,
    self:place_of(name),
    evidence.steps,
    evidence.answers,
    evidence.stand_ins,
    evidence.conversions,
    evidence.most_noise,
    evidence.bounded
  )
end

---Keeps the solvers from handing out an amount.
---@param name string
---@param amount number
---@return allot.Samples self
function Samples:avoid(name, amount)
  self.set:avoid(self:locate_change(name, amount))
  return self
end

---Drops a workload's samples and avoided amounts. What was declared of it stands.
---@param name string
---@return allot.Samples self
function Samples:forget(name)
  if self.read_only then errors.raise(READ_ONLY) end
  local place = self:place_of(name)
  self.size = self.size - self.set:describe(place)
  self.set:forget(place)
  self.checked = nil
  return self
end

---@package
---@return allot.Samples twin that shares the core's set
function Samples:twin()
  local twin = {}
  for key, value in next, self do
    twin[key] = value
  end
  return setmetatable(twin, getmetatable(self))
end

---A sample set that can be changed without changing this one.
---@return allot.Samples
function Samples:copy()
  local copy = self:twin()
  copy.set = self.set:copy()
  copy.read_only = nil
  return copy
end

---A copy that splits another capacity.
---@param steps integer
---@return allot.Samples
function Samples:at_capacity(steps)
  local copy = self:copy()
  copy.set:set_capacity(steps)
  copy.capacity_steps, copy.capacity, copy.checked = steps, self.grid:amount(steps), nil
  return copy
end

---@return allot.Samples twin that sees these samples, and cannot change them
function Samples:read_only_twin()
  local twin = self:twin()
  twin.read_only = true
  return twin
end

---The least and the most that the utility can be at an amount.
---@param name string
---@param amount number
---@return number lower
---@return number upper
function Samples:bounds(name, amount)
  local place = self:place_of(name)
  local lowest, highest = self:sampled_range(place)
  if not lowest then errors.raise("workload %s has no samples", text.quote(name)) end
  return self.set:bounds(place, self:steps_of(place, amount, lowest, highest))
end

---@param name string
---@return integer samples
---@return integer dips
function Samples:count(name)
  local count, dips = self.set:describe(self:place_of(name))
  return count, dips
end

---The shape that the bounds rest on: the default one, once a sample has contradicted the declared one.
---@param name string
---@return string
function Samples:shape(name)
  local _, _, shape = self.set:describe(self:place_of(name))
  return shape
end

---The slope that the bounds rest on: none, once the samples have contradicted the declared one.
---@param name string
---@return number?
function Samples:max_slope(name)
  local place = self:place_of(name)
  local declared = self.declared[place].max_slope
  if declared and self.set:slope(place) < math.huge then return declared end
  return nil
end

---@param shape string
---@return boolean fits no workload's samples contradict it
function Samples:all_fit(shape)
  local trial = self:copy()
  for place, name in ipairs(self.names) do
    trial.set:declare_shape(place, shape)
    if trial:shape(name) ~= shape then return false end
  end
  return true
end

---The sampled amount whose upper bound is highest once each unit costs the price.
---@param name string
---@param price number
---@return number amount the lowest, if several are as good
---@return number surplus that bound, less the price of the amount
function Samples:demand(name, price)
  local place = self:place_of(name)
  schema.expect(price, schema.nonnegative, "the price")
  if self.set:describe(place) == 0 then errors.raise("workload %s has no samples", text.quote(name)) end
  local steps, surplus = self.set:demand(place, (price + 0.0) * self.step)
  return self.grid:amount(steps), surplus
end

---The least price at which the workloads' demands fit the capacity, to about one part in 10,000.
---@return number
function Samples:clearing_price()
  self:check_complete()
  return self.set:clearing_price() / self.step
end

---For a reader of many bins, who goes to the core directly.
---@return userdata set a copy of the core's, which later samples leave as it is
function Samples:snapshot() return self.set:copy() end

---@param name string
---@return allot.Point[] points by rising amount
function Samples:points(name)
  local place, points = self:place_of(name), {}
  for j = 1, (self.set:describe(place)) do
    local steps, lower, upper, dip = self.set:sample(place, j)
    points[j] = { amount = self.grid:amount(steps), lower = lower, upper = upper, dip = dip }
  end
  return points
end

---@package
---@param place integer
---@param index integer of the sample below it
---@return allot.Bin
function Samples:bin_above(place, index)
  local grid = self.grid
  local low, high, lower, upper, gap, rise = self.set:bin(place, index)
  return {
    workload = self.names[place],
    low = grid:amount(low),
    high = grid:amount(high),
    lower = lower,
    upper = upper,
    gap = gap,
    rise = rise,
    middle = high - low > 1 and grid:amount((low + high) // 2) or nil,
  }
end

---@param name string
---@return allot.Bin[] bins by rising amount
function Samples:bins(name)
  local place, bins = self:place_of(name), {}
  for j = 1, self.set:describe(place) - 1 do
    bins[j] = self:bin_above(place, j)
  end
  return bins
end

---The bin with `low < amount <= high`, if there is one.
---@param name string
---@param amount number
---@return allot.Bin?
function Samples:bin(name, amount)
  local place = self:place_of(name)
  local below, count = self.set:count_below(place, self:steps_of(place, amount)), self.set:describe(place)
  return below > 0 and below < count and self:bin_above(place, below) or nil
end

---The supporting pointwise allocation: each amount lowered to the sample at or below it.
---@param allocation allot.Allocation
---@return allot.Allocation
function Samples:spa(allocation) return self:to_allocation(self.set:spa(self:to_steps(allocation))) end

---What a solver would hand out in its place: each amount moved down off dips and avoided amounts.
---@param allocation allot.Allocation
---@return allot.Allocation
function Samples:hand_out(allocation) return self:to_allocation(self.set:hand_out(self:to_steps(allocation))) end

---Iterates over the exhaustive pointwise allocations.
---@return fun(): allot.Allocation?
function Samples:epas()
  self:check_complete()
  local set, list, ended = self.set:copy(), nil, false
  return function()
    if ended then return nil end
    list = set:next_epa(list)
    if list then return self:to_allocation(list) end
    ended = true
    return nil
  end
end

---The most that the rival could earn over the allocation.
---@param allocation allot.Allocation
---@param rival allot.Allocation
---@return number
function Samples:pairwise_regret(allocation, rival)
  return self.set:pairwise_regret(self:to_steps(allocation), self:to_steps(rival))
end

---Witnesses that leave no allocation a low mean regret. One that matters more appears more often.
---@param count integer
---@return allot.Allocation[]
function Samples:witness_mixture(count)
  self:check_complete()
  local witnesses =
    self.set:witness_mixture(schema.expect(count, schema.whole(1, MOST_WITNESSES), "the number of witnesses"))
  for k, list in ipairs(witnesses) do
    witnesses[k] = self:to_allocation(list)
  end
  return witnesses
end

---What a witness may pick against an allocation: for each workload, its min first.
---@param allocation allot.Allocation
---@return { [1]: integer, [2]: integer, [3]: number, [4]: boolean }[] choices place, steps, gain, and whether divisible
function Samples:witness_choices(allocation) return self.set:witness_choices(self:to_steps(allocation)) end

---For each amount that a workload might take, the most that the others are then sure to earn.
---@param name string
---@param amounts number[]
---@return number[] values `-math.huge` where their minimums no longer fit
function Samples:value_of_others(name, amounts)
  self:check_complete()
  local place, list = self:place_of(name), {}
  for k, amount in ipairs(schema.expect(amounts, schema.list, "the amounts")) do
    list[k] = self:steps_of(place, amount, (self:sampled_range(place)))
  end
  return self.set:value_of_others(place, list)
end

---@package
---@param method string
---@param options? allot.SolveOptions
---@param list? integer[]
---@return allot.Solution
function Samples:solve(method, options, list)
  self:check_complete()
  local size = { samples = self.size, capacity = self.capacity_steps }
  local solution = solver.run(self.set, size, method, options, list, self.has_one_user)
  solution.allocation, solution.witness = self:to_allocation(solution.allocation), self:to_allocation(solution.witness)
  solution.price = solution.price / self.step
  return solution
end

---@param allocation allot.Allocation
---@param options? allot.SolveOptions
---@return number regret
---@return allot.Allocation witness
---@return allot.Solution solution with the rest
function Samples:max_regret(allocation, options)
  local solution = self:solve("max_regret", options, self:to_steps(allocation))
  return solution.regret, solution.witness, solution
end

---The allocation with the least max regret that the solver finds.
---@param options? allot.SolveOptions
---@return allot.Solution
function Samples:minimax(options) return self:solve("minimax", options) end

---The allocation that is sure to earn most.
---@param options? allot.SolveOptions
---@return allot.Solution
function Samples:best_value(options) return self:solve("best_value", options) end

---The allocation that could earn most, found as the witness against the minimums.
---@param options? allot.SolveOptions
---@return allot.Solution hope no allocation earns more than the value
function Samples:most_value(options)
  local hopeful, minimums, base = self:copy(), {}, 0
  for place, name in ipairs(self.names) do
    local least, _, upper = self.set:sample(place, 1)
    minimums[place], base = least, base + upper
    -- Or its noise would count twice. Lifting a curve to this level keeps it monotone, but not concave.
    if self:shape(name) == shapes.default.name then hopeful.set:revise(place, least, upper, upper) end
  end
  local solution = hopeful:solve("max_regret", options, minimums)
  return schema.merge(solution, { value = base + solution.regret, allocation = solution.witness, regret = 0 })
end

---The best way to add the surplus to a pointwise allocation without reaching new samples.
---@param pointwise allot.Allocation
---@param options? allot.SolveOptions
---@return allot.Solution
function Samples:extend(pointwise, options) return self:solve("extend", options, self:to_steps(pointwise)) end

---@return string
function Samples:__tostring()
  local counts = text.count(self.size, "sample") .. " of " .. text.count(#self.names, "workload")
  local lines = { ("%s, capacity %s"):format(counts, self.grid:show(self.capacity_steps)) }
  for place = 1, math.min(#self.names, MOST_WORKLOADS) do
    local pairs_shown = {}
    for j, point in ipairs(self:points(self.names[place])) do
      local upper = point.upper > point.lower and ".." .. text.figure(point.upper) or ""
      pairs_shown[j] = ("%s→%s%s"):format(text.number(point.amount), text.figure(point.lower), upper)
    end
    local listed = #pairs_shown > MOST_POINTS and text.count(#pairs_shown, "sample") or table.concat(pairs_shown, " ")
    lines[#lines + 1] = text.wrap(text.safe(self.names[place]) .. ": " .. listed, "  ")
  end
  if #self.names > MOST_WORKLOADS then
    lines[#lines + 1] = ("and %s more"):format(text.amount(#self.names - MOST_WORKLOADS))
  end
  return table.concat(lines, "\n")
end

return calls.publish(Samples, "samples")
