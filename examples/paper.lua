-- Draws the counterparts of Figures 1 to 4 of Boutilier et al. (UAI 2003), from real runs.
--   allot examples/paper.lua [FOLDER]
local allot = require "allot"

local folder = ... or "."
local datacenter = assert(loadfile((arg[0]:gsub("[^/]*$", "datacenter.lua", 1))))
require("luv").fs_mkdir(folder, tonumber("777", 8))

---@param number integer
---@param svg string
local function save(number, svg)
  local path = ("%s/figure-%d.svg"):format(folder, number)
  assert(allot.plot.save(path, svg))
  print(path)
end

local pair = datacenter(2)
pair.capacity = 60
local bank, shop = pair.workloads[1].utility, pair.workloads[2].utility
local series = { { name = "total" }, { name = "bank" }, { name = "shop, at the same amount" } }
for amount = 0, pair.capacity, 0.25 do
  table.insert(series[1], { amount, bank(amount) + shop(pair.capacity - amount) })
  table.insert(series[2], { amount, bank(amount) })
  table.insert(series[3], { amount, shop(amount) })
end
save(
  1,
  allot.plot.lines {
    title = "Two workloads share 60 servers",
    x_label = "servers (in the total, the bank's; the shop has the rest)",
    y_label = "utility",
    series = series,
  }
)

local early = allot.negotiate(pair, { strategy = "heuristic-split", max_queries = 14 })
save(2, allot.plot.workload(early, "bank", { truth = bank }))

for count = 3, 4 do
  local results = {}
  for k, strategy in ipairs { "heuristic-split", "halve-all-bins", "random" } do
    results[k] = allot.negotiate(datacenter(count), { strategy = strategy, tolerance = 0, max_queries = 40 * count })
  end
  save(
    count,
    allot.plot.regret(results, { title = ("Minimax regret for %d workloads"):format(count), per_workload = true })
  )
end
