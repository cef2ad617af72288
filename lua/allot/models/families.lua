-- Seeded families of test problems.
local schema = require "allot.base.schema"
local limits = require "allot.base.limits"
local mm1 = require "allot.models.mm1"
local random_stream = require "allot.base.random"

local RANGE = 10000 -- The most that any generated workload can use.

---@alias allot.Uniform fun(low: number, high: number): number

---Each family draws one workload's curve, and says how much of the capacity comes with it.
---@type table<string, fun(uniform: allot.Uniform): function, number>
local families = {}

---The paper's workload manager, with two classes and smoothed-step contracts.
---@param uniform allot.Uniform
---@return function utility
---@return number share
function families.datacenter(uniform)
  local classes = {}
  for c = 1, 2 do
    local rate = uniform(400, 2400)
    local contract =
      { threshold = 1 / (rate * uniform(0.5, 1)), payment = uniform(20, 100), softness = uniform(0.1, 0.3) }
    classes[c] = { arrival_rate = rate, contract = contract }
  end
  return mm1 { classes = classes, step = 1 }, 2500
end

---Like a cache's hits: diminishing returns, plateaus, and a cliff wherever a loop starts to fit.
---@param uniform allot.Uniform
---@return function utility
---@return number share
function families.cliffs(uniform)
  local worth, span, power = uniform(20, 100), RANGE * 10 ^ uniform(-1.2, 0), uniform(0.15, 0.8)
  local smooth = uniform(0, 1) < 0.25 and 0.05 or uniform(0.5, 3)
  local cliffs, total = {}, smooth
  for c = 1, math.floor(uniform(1, 4)) do
    cliffs[c] = { at = span * uniform(0.05, 0.9), width = 1 + span * 0.1 * uniform(0, 1) ^ 4, height = uniform(0.1, 1) }
    total = total + cliffs[c].height
  end
  return function(amount)
    local hits = smooth * math.min(1, amount / span) ^ power
    for _, cliff in ipairs(cliffs) do
      hits = hits + cliff.height * math.max(0, math.min(1, (amount - cliff.at) / cliff.width))
    end
    return worth * hits / total
  end,
    1300
end

---@param uniform allot.Uniform
---@return function utility
---@return number share
function families.concave(uniform)
  local worth, scale = uniform(20, 200), uniform(400, 5000)
  return function(amount) return worth * (1 - math.exp(-amount / scale)) end, 2500
end

---The paper's worst case: nothing until some amount, and then everything.
---@param uniform allot.Uniform
---@return function utility
---@return number share
function families.steps(uniform)
  local worth, at = uniform(50, 100), uniform(1, RANGE / 2)
  return function(amount) return amount >= at and worth or 0 end, 1500
end

local kinds = {
  family = schema.required(schema.one_of(schema.names(families))),
  workloads = schema.whole(1, limits.workloads),
  seed = schema.integer,
  shape = schema.one_of { "monotone", "concave" },
}

---The same spec always gives the same scenario.
---@param spec { family: "datacenter"|"cliffs"|"concave"|"steps", workloads?: integer, seed?: integer, shape?: string }
---@return allot.Scenario
return function(spec)
  schema.check(spec, kinds, "allot.generate")
  local random, workloads, capacity = random_stream(spec.seed or 1), {}, 0
  ---@type allot.Uniform
  local function uniform(low, high) return low + (high - low) * random() end
  for i = 1, spec.workloads or 4 do
    local utility, share = families[spec.family](uniform)
    workloads[i], capacity = { name = "w" .. i, max = RANGE, utility = utility, shape = spec.shape }, capacity + share
  end
  return { capacity = capacity, workloads = workloads }
end
