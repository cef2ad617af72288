-- A day of shifting demand in the paper's data centre, in simulated time: each hour is a period.
--   allot examples/day.lua [FILE.svg]
local allot = require "allot"

local SERVERS = 90
local STEP = 0.1 -- of a server

local path = ... or "day.svg"
local managers = {
  { name = "bank", peak = 11, rates = { 900, 1500 }, payments = { 90, 40 } },
  { name = "shop", peak = 19, rates = { 1500, 700 }, payments = { 70, 35 } },
  { name = "news", peak = 7, rates = { 1900, 900 }, payments = { 55, 60 } },
  { name = "games", peak = 23, rates = { 700, 1400 }, payments = { 45, 80 } },
}

---Demand moves in quarters of its peak, so in most hours only some managers have anything new to say.
---@param manager table
---@param hour integer
---@return number
local function demand(manager, hour) return math.floor(3 + 1.6 * math.cos((hour - manager.peak) * math.pi / 12)) / 4 end

---@param manager table
---@param hour integer
---@return fun(amount: number): number
local function model(manager, hour)
  local level = demand(manager, hour)
  local classes = {}
  for c, rate in ipairs(manager.rates) do
    local contract = { threshold = 0.002, payment = manager.payments[c] * level, softness = 0.15 }
    classes[c] = { arrival_rate = rate * level, demand = 0.01, contract = contract }
  end
  return allot.models.mm1 { classes = classes, step = STEP }
end

---@param hour integer
---@return allot.Workload[]
local function workloads(hour)
  local list = {}
  for i, manager in ipairs(managers) do
    list[i] = { name = manager.name, version = demand(manager, hour), utility = model(manager, hour) }
  end
  return list
end

---@param hours integer[]
---@return allot.Allocation best over those hours together, from every point of every curve
local function with_full_knowledge(hours)
  local samples = allot.samples { capacity = SERVERS, step = STEP, workloads = { "bank", "shop", "news", "games" } }
  for _, manager in ipairs(managers) do
    local totals = {}
    for _, hour in ipairs(hours) do
      local utility = model(manager, hour)
      for steps = 0, SERVERS / STEP do
        totals[steps] = (totals[steps] or 0) + utility(steps * STEP)
      end
    end
    for steps = 0, SERVERS / STEP do
      samples:add(manager.name, steps * STEP, totals[steps])
    end
  end
  return samples:best_value().allocation
end

local hours = {}
for hour = 1, 24 do
  hours[hour] = hour
end
local fixed = with_full_knowledge(hours)
local series = { { name = "allot" }, { name = "full knowledge" }, { name = "the best fixed split" } }
local totals = { 0, 0, 0 }
local queries = 0

allot.provision({ capacity = SERVERS, step = STEP, workloads = workloads }, {
  every = 0,
  periods = #hours,
  on_period = function(result)
    local hour = result.period
    for k, allocation in ipairs { result.allocation, with_full_knowledge { hour }, fixed } do
      local earned = 0
      for _, manager in ipairs(managers) do
        earned = earned + model(manager, hour)(allocation[manager.name])
      end
      series[k][hour] = { hour, earned }
      totals[k] = totals[k] + earned
    end
    queries = queries + result.queries
  end,
})

for k, line in ipairs(series) do
  print(("%-22s earned %.0f"):format(line.name, totals[k]))
end
local chart =
  allot.plot.lines { title = "A day in the data centre", x_label = "hour", y_label = "utility", series = series }
assert(allot.plot.save(path, chart))
print(("allot asked %d queries. The chart is %s"):format(queries, path))
