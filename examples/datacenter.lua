-- The paper's data centre: workload managers with two transaction classes each, under smoothed-step contracts.
--   allot run examples/datacenter.lua [HOW_MANY]
local allot = require "allot"

local count = math.tointeger(tonumber(... or 4))
assert(count and count >= 1 and count <= 4, "the number of workload managers must be from 1 to 4")

---One server handles 100 transactions a second.
---@param arrival_rate number transactions a second
---@param milliseconds number the response time that the contract promises
---@param payment number
---@return allot.TransactionClass
local function class(arrival_rate, milliseconds, payment)
  local contract = { threshold = milliseconds / 1000, payment = payment, softness = 0.15 }
  return { arrival_rate = arrival_rate, demand = 0.01, contract = contract }
end

local managers = {
  { name = "bank", utility = allot.models.mm1 { classes = { class(700, 1.6, 90), class(1500, 0.9, 40) } } },
  { name = "shop", utility = allot.models.mm1 { classes = { class(1300, 1.1, 70), class(600, 2.4, 35) } } },
  { name = "news", utility = allot.models.mm1 { classes = { class(1900, 0.8, 55), class(900, 1.5, 60) } } },
  { name = "games", utility = allot.models.mm1 { classes = { class(500, 2.0, 45), class(1100, 1.2, 80) } } },
}

return {
  capacity = 100,
  unit = "servers",
  step = 0.01, -- The paper's grid of 10,000 points.
  workloads = { table.unpack(managers, 1, count) },
}
