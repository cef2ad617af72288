-- Small problems on which a strategy is likely to slip. Each is a scenario with its title first.
local schema = require "allot.base.schema"

---@param name string
---@param utility function
---@param more? table
---@return allot.Workload
local function workload(name, utility, more) return schema.merge({ name = name, utility = utility }, more or {}) end

---@param at number
---@return function
local function cliff(at)
  return function(amount) return amount >= at and at + 10 or 0 end
end

---@return number
local function flat() return 5 end

local with_one = {
  { "one workload", capacity = 50, workloads = { workload("a", math.sqrt) } },
  {
    "flat curves",
    capacity = 40,
    workloads = { workload("a", flat), workload("b", math.sqrt), workload("c", flat), workload("d", math.sqrt) },
  },
  {
    "cliffs",
    capacity = 64,
    workloads = { workload("a", cliff(21)), workload("b", cliff(43)), workload("c", cliff(30)) },
  },
  {
    "fixed amounts",
    capacity = 30,
    workloads = {
      workload("a", math.sqrt, { min = 4, max = 4 }),
      workload("b", math.sqrt, { min = 2 }),
      workload("c", cliff(9)),
    },
  },
  {
    "costs, in tenths",
    capacity = 4,
    step = 0.1,
    workloads = {
      workload("a", function(amount) return 3 / amount end, { min = 0.1, minimize = true }),
      workload("b", function(amount) return 1 / amount end, { min = 0.3, minimize = true }),
    },
  },
  {
    "pending queries",
    capacity = 60,
    jobs = 4,
    workloads = {
      workload("a", math.sqrt, { jobs = 3 }),
      workload("b", cliff(25), { jobs = 2 }),
      workload("c", math.sqrt),
    },
  },
}

---@param amount table<string, number>
---@return number
local function roots(amount)
  local product = 1
  for _, resource in ipairs(schema.names(amount)) do
    product = product * math.sqrt(1 + amount[resource])
  end
  return product
end

---@param amount table<string, number>
---@return number
local function scarcer(amount) return math.min(amount.cpu, amount.memory, 5) end

---@param memory number
---@return function utility that fails with less memory
local function needs(memory)
  return function(amount) return amount.memory >= memory and roots(amount) or nil end
end

---@param amount table<string, number>
---@return number
local function seconds(amount) return 3 / amount.cpu + 100 / amount.memory end

local BOTH = { cpu = 8, memory = 8 }
local FIXED = { cpu = 1, memory = 2 }
local LEAST = { cpu = 0.1, memory = 64 }

local with_several = {
  { "one resource in a table", capacity = { cpu = 30 }, workloads = { workload("a", roots), workload("b", roots) } },
  {
    "flat surfaces",
    capacity = BOTH,
    workloads = { workload("a", flat), workload("b", scarcer), workload("c", roots) },
  },
  {
    "fixed resources",
    capacity = BOTH,
    workloads = {
      workload("a", roots, { min = FIXED, max = FIXED }),
      workload("b", roots, { min = { cpu = 2 }, max = { cpu = 2 } }),
      workload("c", scarcer),
    },
  },
  { "crashes", capacity = BOTH, workloads = { workload("a", needs(5)), workload("b", needs(2)) } },
  {
    "costs of two resources, in tenths",
    capacity = { cpu = 1, memory = 512 },
    step = { cpu = 0.1, memory = 64 },
    workloads = {
      workload("a", seconds, { min = LEAST, minimize = true }),
      workload("b", seconds, { min = LEAST, minimize = true, weight = 3 }),
    },
  },
  {
    "four resources",
    capacity = { cpu = 3, memory = 2, disk = 2, network = 2 },
    workloads = { workload("a", roots), workload("b", scarcer) },
  },
  {
    "pending queries of two resources",
    capacity = BOTH,
    jobs = 4,
    workloads = { workload("a", roots, { jobs = 3 }), workload("b", scarcer, { jobs = 2 }), workload("c", roots) },
  },
}

return { with_one = with_one, with_several = with_several }
