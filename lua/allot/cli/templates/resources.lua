-- A scenario with two resources. Every amount is a table, such as { cpu = 2, memory = 512 }.
--   allot check FILE    tries each workload, and each resource alone
--   allot run FILE      negotiates a split

---Requests a second. Memory is a cache, so it can stand in for cores.
---@param data number in MiB
---@return fun(amount: { cpu: number, memory: number }): number
local function service(data)
  return function(amount) return 100 * math.sqrt(amount.cpu) * (2 - math.exp(-amount.memory / data)) end
end

return {
  capacity = { cpu = 16, memory = 16384 },
  step = { cpu = 1, memory = 1024 }, -- Amounts are multiples of these.
  unit = { memory = "MiB" },
  tolerance = "2%", -- Stop once no split can be better by more. For noisy answers, add confidence = "95%".
  workloads = {
    -- A utility is any function of the amount, as long as more of a resource never hurts.
    { name = "search", min = { cpu = 1, memory = 1024 }, utility = service(8000) },

    -- A min or a max may leave a resource out. To measure a real program, use minimize = true and
    --   utility = require("allot").command { "./etl", "--cpus", "{cpu}", "--memory", "{memory}M", measure = "time" }
    { name = "images", min = { cpu = 1 }, max = { cpu = 8 }, utility = service(2000) },
  },
}
