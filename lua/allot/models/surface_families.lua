-- Seeded families of workloads that need both cores and memory.
local errors = require "allot.base.errors"

local surface_families = {}

-- The most that a workload can use. Its utility depends only on its shares of these, whatever the grid.
local MOST = { cpu = 8000, memory = 16384 }
local UNIT = { cpu = "millicores", memory = "MiB" }
-- The share of that which comes with each workload. This keeps both resources scarce.
local CAPACITY_SHARE = 0.375

-- The steps of each grid: 8 by 8, 32 by 32, and 8,000 by 16,384 of them.
surface_families.grids = {
  small = { cpu = 1000, memory = 2048 },
  medium = { cpu = 250, memory = 512 },
  fine = { cpu = 1, memory = 1 },
}

---Each draws one workload's surface, over shares from 0 to 1. The ranges and the order of the draws define the family.
---@type table<string, fun(uniform: allot.Uniform): fun(cpu: number, memory: number): number>
local families = {}
surface_families.named = families

---Each request needs both, so the scarcer one sets the throughput, until all the demand is served.
---@param uniform allot.Uniform
---@return function utility
function families.bottleneck(uniform)
  local worth, bend = uniform(30, 120), uniform(0.5, 1)
  local enough_cpu, enough_memory = uniform(0.2, 0.95), uniform(0.2, 0.95)
  return function(cpu, memory) return worth * math.min(1, cpu / enough_cpu, memory / enough_memory) ^ bend end
end

---One stands in for the other, as a cache saves computing. Returns diminish, and never end.
---@param uniform allot.Uniform
---@return function utility
function families.tradeoff(uniform)
  local worth, appetite, cpu_part = uniform(30, 120), uniform(2, 7), uniform(0.25, 0.75)
  return function(cpu, memory) return worth * (1 - math.exp(-appetite * cpu ^ cpu_part * memory ^ (1 - cpu_part))) end
end

---Cores help as Amdahl's law says, but the work crawls until its data fits in memory.
---@param uniform allot.Uniform
---@return function utility
function families.threshold(uniform)
  local worth, parallel = uniform(30, 120), uniform(0.1, 0.6)
  local working_set, crawl = uniform(0.1, 0.7), uniform(0.05, 0.4)
  return function(cpu, memory)
    local speed = cpu * (1 + parallel) / (cpu + parallel)
    if memory < working_set then return worth * speed * crawl * memory / working_set end
    return worth * speed
  end
end

---@param spec allot.FamilySpec
---@param count integer of workloads
---@param uniform allot.Uniform
---@return allot.Scenario
function surface_families.scenario(spec, count, uniform)
  if spec.shape and spec.shape ~= "monotone" then
    errors.raise('allot.generate: the family "%s" has two resources, so its shape can only be "monotone"', spec.family)
  end
  local step = surface_families.grids[spec.grid or "medium"]
  local workloads = {}
  for i = 1, count do
    local surface = families[spec.family](uniform)
    workloads[i] = {
      name = "w" .. i,
      max = { cpu = MOST.cpu, memory = MOST.memory },
      utility = function(amount) return surface(amount.cpu / MOST.cpu, amount.memory / MOST.memory) end,
    }
  end
  local share = count * CAPACITY_SHARE
  return {
    capacity = { cpu = math.floor(share * MOST.cpu), memory = math.floor(share * MOST.memory) },
    step = { cpu = step.cpu, memory = step.memory },
    unit = { cpu = UNIT.cpu, memory = UNIT.memory },
    workloads = workloads,
  }
end

return surface_families
