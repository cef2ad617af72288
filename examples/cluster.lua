-- Splits a cluster's cores and memory at once. Memory stands in for cores, since a cache saves work.
--   allot run examples/cluster.lua --report cluster.html
local allot = require "allot"

---A service with one class of transactions, of which a core handles 100 a second when nothing misses.
---@param arrival_rate number transactions a second
---@param payment number for answering within 5 ms
---@param cache allot.CacheSpec
---@return function utility
local function service(arrival_rate, payment, cache)
  local contract = { threshold = 0.005, payment = payment, softness = 0.3 }
  local class = { arrival_rate = arrival_rate, demand = 0.01, contract = contract }
  return allot.models.mm1 { classes = { class }, cache = cache }
end

local speedup = allot.models.amdahl { serial = 0.1 }

---A batch job, which crashes unless its data fits.
---@param amount { cpu: number, memory: number }
---@return number? worth
---@return string? failure
local function batch(amount)
  if amount.memory < 6 then return nil, "out of memory" end
  return 6 * speedup(amount.cpu)
end

return {
  capacity = { cpu = 32, memory = 64 },
  step = { cpu = 0.5, memory = 1 },
  unit = { memory = "GiB" },
  workloads = {
    { name = "shop", utility = service(500, 100, { working_set = 16, miss_cost = 1 }) },
    { name = "search", utility = service(300, 80, { working_set = 48, miss_cost = 3 }) },
    { name = "batch", utility = batch },
  },
}
