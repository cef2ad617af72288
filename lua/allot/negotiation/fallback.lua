-- The queries that allot asks on its own account, whatever the strategy.
local fallback = {}

---One query that bears on the regret, for when the strategy offers none.
---@param view allot.View
---@return allot.Query[] queries empty when no answer could lower the regret
function fallback.useful(view)
  local best, highest = nil, -math.huge
  for _, workload in ipairs(view.workloads) do
    for _, bin in ipairs(workload.bins) do
      local score = (bin == workload.witness_bin or bin == workload.allocation_bin) and bin.gap > 0 and bin.gap
      if bin.middle and workload.shape == "concave" then
        -- Its bound rests on the hull of all its bins, so any of them may matter, if only as a last resort.
        local lower, upper = view.samples:bounds(workload.name, bin.middle)
        score = upper - lower > 1e-12 * math.abs(upper) and bin.stake
      end
      if bin.middle and score and score > highest then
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
function fallback.beside_peaks(view, ledger)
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
        if bin.middle and bin.high - bin.low > finest then
          queries[#queries + 1] = { workload = seen.name, amount = bin.middle }
        end
      end
    end
  end
  return queries
end

return fallback
