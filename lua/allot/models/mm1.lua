-- The paper's workload manager: it divides its amount among transaction classes, each an M/M/1 queue.
local Grid = require "allot.curves.grid"
local contract = require "allot.models.contract"
local core = require "allot.core"
local schema = require "allot.base.schema"

---@class allot.TransactionClass
---@field arrival_rate number transactions in a unit of time
---@field demand? number the amount that serves one transaction in a unit of time; 1 by default
---@field contract allot.Contract
local class_kinds = {
  name = schema.text,
  arrival_rate = schema.required(schema.nonnegative),
  demand = schema.positive,
  contract = contract.kind,
}

---@class allot.CacheSpec
---@field working_set number the memory at which nothing misses
---@field miss_cost number the work that a miss adds, as a multiple of a transaction's own
local cache_kinds = { working_set = schema.required(schema.positive), miss_cost = schema.required(schema.nonnegative) }
local kinds = { classes = schema.required(schema.list), step = schema.positive, cache = schema.table }

-- Shares are single steps for this many above a class's load, and then grow in that proportion.
-- More than two classes take a knapsack, which has to stay small enough to be solved exactly.
local FINE_STEPS, FINE_STEPS_AMONG_MANY = 10000, 300
-- The default step is the power of ten that lies at least this many decades below the total load.
local DECADES_BELOW_LOAD = 2.5
-- It is ten to the first of these when there is no load, and never below ten to the second.
local IDLE_EXPONENT, LEAST_EXPONENT = -3, -12

---@param total_load number
---@return number
local function default_step(total_load)
  local exponent = IDLE_EXPONENT
  if total_load > 0 then exponent = math.floor(math.log(total_load, 10) - DECADES_BELOW_LOAD) end
  return tonumber("1e" .. math.max(exponent, LEAST_EXPONENT))
end

---A class's pay at the shares that it may get. They do not depend on the amount, so more never hurts.
---@param class allot.TransactionClass
---@param owner string
---@param grid allot.Grid
---@param fine_steps integer
---@return fun(most: integer): integer[], number[] tabulate gives the shares, in steps, up to at least `most`
local function pay_table(class, owner, grid, fine_steps)
  local pay = contract.compile(class.contract, owner)
  local demand = class.demand or 1
  local load = grid:floor(class.arrival_rate * demand)
  local shares, pays = { 0 }, { pay(math.huge) }
  local next_share = load + 1
  return function(most)
    while next_share <= most do
      local earned = pay(1 / math.max(0, grid:amount(next_share) / demand - class.arrival_rate))
      if earned > pays[#pays] then
        shares[#shares + 1] = next_share
        pays[#pays + 1] = earned
      end
      next_share = next_share + 1 + (next_share - load) // fine_steps
    end
    return shares, pays
  end
end

---@param tables function[] of two classes
---@param steps integer
---@return number
local function best_of_two(tables, steps)
  local first_shares, first_pays = tables[1](steps)
  local second_shares, second_pays = tables[2](steps)
  local best = -math.huge
  local k = #second_shares
  for j, share in ipairs(first_shares) do
    if share > steps then break end
    while second_shares[k] > steps - share do
      k = k - 1
    end
    local total = first_pays[j] + second_pays[k]
    if total > best then best = total end
  end
  return best
end

---The inner split is the very knapsack that allot solves among workloads.
---@param tables function[]
---@param steps integer
---@return number
local function best_of_any(tables, steps)
  local set <close> = core.samples(#tables, steps)
  for c, tabulate in ipairs(tables) do
    local shares, pays = tabulate(steps)
    for j, share in ipairs(shares) do
      if share > steps then break end
      set:add(c, share, pays[j], pays[j])
    end
  end
  return core.solve(set, "best_value", {}):result().value
end

---Misses make every transaction more work, which is the same as having fewer cores.
---@param cache allot.CacheSpec
---@param amount any
---@return number cores that would do as well with no misses
local function effective_cores(cache, amount)
  schema.expect(amount, schema.table, "allot.models.mm1 has a cache, so the amount")
  local cpu = schema.expect(amount.cpu, schema.nonnegative, "the amount's cpu")
  local memory = schema.expect(amount.memory, schema.nonnegative, "the amount's memory")
  local misses = math.max(0, 1 - memory / cache.working_set)
  return cpu / (1 + cache.miss_cost * misses)
end

---`step` is the grain of the inner split. With a `cache`, an amount is a table of `cpu` and `memory`.
---@param spec { classes: allot.TransactionClass[], step?: number, cache?: allot.CacheSpec }
---@return fun(amount: allot.Amount): number revenue under the best inner split
return function(spec)
  schema.check(spec, kinds, "allot.models.mm1")
  schema.expect(#spec.classes, schema.whole(1), "allot.models.mm1: the number of classes")
  if spec.cache then schema.check(spec.cache, cache_kinds, "allot.models.mm1: the cache") end
  local total_load = 0
  for c, class in ipairs(spec.classes) do
    schema.check(class, class_kinds, "allot.models.mm1: class " .. c)
    total_load = total_load + class.arrival_rate * (class.demand or 1)
  end
  local grid = Grid.new(spec.step or default_step(total_load))
  local fine_steps = #spec.classes <= 2 and FINE_STEPS or FINE_STEPS_AMONG_MANY
  local tables = {}
  for c, class in ipairs(spec.classes) do
    tables[c] = pay_table(class, "allot.models.mm1: class " .. c, grid, fine_steps)
  end
  local best = #tables == 2 and best_of_two or best_of_any
  return function(amount)
    if spec.cache then amount = effective_cores(spec.cache, amount) end
    schema.expect(amount, schema.nonnegative, "the amount")
    local steps = grid:floor(amount)
    return best(tables, steps)
  end
end
