-- The paper's "Random Queries", a baseline.

---A uniform choice among the workload's amounts that have no sample, outside the bins with a query pending.
---@param view allot.View
---@param workload allot.ViewWorkload
---@return number? amount
local function unsampled_amount(view, workload)
  ---@param bin allot.ViewBin
  ---@return integer
  local function inner_steps(bin)
    if not bin.middle then return 0 end
    return math.floor((bin.high - bin.low) / view.step + 0.5) - 1
  end
  local total = 0
  for _, bin in ipairs(workload.bins) do
    total = total + inner_steps(bin)
  end
  if total == 0 then return nil end
  local pick = view.random(total)
  for _, bin in ipairs(workload.bins) do
    if pick <= inner_steps(bin) then return view.snap(bin.low + pick * view.step) end
    pick = pick - inner_steps(bin)
  end
end

---@param view allot.View
---@param count integer for each workload
---@return allot.Query[]
local function random_queries(view, count)
  local queries = {}
  for _ = 1, count do
    for _, workload in ipairs(view.workloads) do
      local amount = unsampled_amount(view, workload)
      if amount then queries[#queries + 1] = { workload = workload.name, amount = amount } end
    end
  end
  return queries
end

return {
  name = "random",
  summary = "Ask every workload about a random amount.",
  options = { opening = 2 },
  start = function(view) return random_queries(view, math.floor(view.options.opening)) end,
  choose = function(view) return random_queries(view, 1) end,
}
