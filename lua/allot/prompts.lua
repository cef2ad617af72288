-- The queries that allot asks on its own account, whatever the strategy.
local prompts = {}

---One query that bears on the regret, for when the strategy offers none.
---@param view allot.View
---@return allot.Query[] queries empty when no answer could lower the regret
function prompts.useful(view)
  local best, highest = nil, 0
  for _, workload in ipairs(view.workloads) do
    for _, bin in ipairs(workload.bins) do
      local bears = bin == workload.witness_bin or bin == workload.allocation_bin
      local score = workload.shape == "concave" and math.min(bin.excess, bin.gap) or bears and bin.gap or 0
      if bin.middle and score > highest then
        best, highest = bin, score
      end
    end
  end
  return { best and { workload = best.workload, amount = best.middle } }
end

-- A bin beside a peak is probed while it is wider than the coarse share of the workload's range,
-- and down to the fine share while the samples around the peak still differ by enough to matter.
local COARSE, FINE = 1 / 4, 1 / 128

---A dip suggests a peak that the bounds cannot see, in a bin beside the best sample before it.
---@param view allot.View
---@param ledger allot.Ledger
---@return allot.Query[]
function prompts.beside_peaks(view, ledger)
  local queries = {}
  for i, seen in ipairs(view.workloads) do
    local workload = ledger.problem.workloads[i]
    local records = ledger:contradicts(workload) and ledger:sorted(workload) or {}
    local best, peak = 1, nil
    for j, point in ipairs(#records > 0 and view.samples:points(seen.name) or {}) do
      if records[j].utility > records[best].utility then best = j end
      if point.dip and records[best].amount <= seen.reach then peak = best end
    end
    if peak then
      local neighbour = math.min(records[peak + 1].utility, (records[peak - 1] or records[peak]).utility)
      local finest = (records[peak].utility - neighbour > view.tolerance / 4 and FINE or COARSE) * (seen.max - seen.min)
      for j = math.max(1, peak - 1), peak do
        local bin = seen.bins[j]
        if bin.middle and bin.high - bin.low > finest then queries[#queries + 1] = { workload = seen.name, amount = bin.middle } end
      end
    end
  end
  return queries
end

return prompts
