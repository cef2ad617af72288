-- Seeded families of test problems.
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local mm1 = require "allot.models.mm1"
local random_stream = require "allot.base.random"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local surface_families = require "allot.models.surface_families"

local RANGE = 10000 -- The most that any generated workload can use.
local DEFAULT_WORKLOADS = 4
-- How much of the capacity comes with each workload of a family. These keep the resource scarce.
local CAPACITY_EACH = { datacenter = 2500, cliffs = 1300, concave = 2500, steps = 1500 }

---@alias allot.Uniform fun(low: number, high: number): number

---Each family draws one workload's curve. The ranges and the order of the draws define the family.
---@type table<string, fun(uniform: allot.Uniform): function>
local families = {}

---The paper's workload manager, with two classes and smoothed-step contracts.
---@param uniform allot.Uniform
---@return function utility
function families.datacenter(uniform)
  local classes = {}
  for c = 1, 2 do
    local rate = uniform(400, 2400)
    local contract =
      { threshold = 1 / (rate * uniform(0.5, 1)), payment = uniform(20, 100), softness = uniform(0.1, 0.3) }
    classes[c] = { arrival_rate = rate, contract = contract }
  end
  return mm1 { classes = classes, step = 1 }
end

---Like a cache's hits: diminishing returns, plateaus, and a cliff wherever a loop starts to fit.
---@param uniform allot.Uniform
---@return function utility
function families.cliffs(uniform)
  local worth = uniform(20, 100)
  local span = RANGE * 10 ^ uniform(-1.2, 0)
  local power = uniform(0.15, 0.8)
  local mostly_cliffs = uniform(0, 1) < 0.25
  local smooth = mostly_cliffs and 0.05 or uniform(0.5, 3)
  local cliffs = {}
  local total = smooth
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
  end
end

---@param uniform allot.Uniform
---@return function utility
function families.concave(uniform)
  local worth, scale = uniform(20, 200), uniform(400, 5000)
  return function(amount) return worth * (1 - math.exp(-amount / scale)) end
end

---The paper's worst case: nothing until some amount, and then everything.
---@param uniform allot.Uniform
---@return function utility
function families.steps(uniform)
  local worth, at = uniform(50, 100), uniform(1, RANGE / 2)
  return function(amount) return amount >= at and worth or 0 end
end

---@class allot.FamilySpec
---@field family "datacenter"|"cliffs"|"concave"|"steps"|"bottleneck"|"threshold"|"tradeoff"
---@field workloads? integer
---@field seed? integer
---@field shape? string
---@field grid? "small"|"medium"|"fine" of a family with cores and memory
local kinds = {
  family = schema.required(schema.one_of(lists.append(schema.names(families), schema.names(surface_families.named)))),
  workloads = schema.whole(1),
  seed = schema.integer,
  shape = shapes.kind,
  grid = schema.one_of(schema.names(surface_families.grids)),
}

---The same spec always gives the same scenario.
---@param spec allot.FamilySpec
---@return allot.Scenario
return function(spec)
  schema.check(spec, kinds, "allot.generate")
  local random = random_stream(spec.seed or 1)
  ---@type allot.Uniform
  local function uniform(low, high) return low + (high - low) * random() end
  local count = spec.workloads or DEFAULT_WORKLOADS
  limits.expect_workloads(count)
  if surface_families.named[spec.family] then return surface_families.scenario(spec, count, uniform) end
  if spec.grid then errors.raise('allot.generate: the family "%s" has one resource, and takes no grid', spec.family) end
  local workloads = {}
  for i = 1, count do
    workloads[i] = { name = "w" .. i, max = RANGE, utility = families[spec.family](uniform), shape = spec.shape }
  end
  return { capacity = #workloads * CAPACITY_EACH[spec.family], workloads = workloads }
end
