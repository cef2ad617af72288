-- The queries that allot asks on its own account, whatever the strategy.
local amounts = require "allot.base.amounts"
local lists = require "allot.base.lists"
local shapes = require "allot.curves.shapes"

local fallback = {}

-- Bounds that differ by less than this share of their size differ only by rounding.
local ROUNDING = 1e-12
-- A score below that of any bin in which something is unknown.
local LAST_RESORT = -1e200

---@param view allot.View
---@param workload allot.ViewWorkload
---@param bin allot.ViewBin with a middle
---@return number? score nil if an answer there could not lower the regret
local function usefulness(view, workload, bin)
  if shapes.has_flat_bins(workload) then
    local bears_on_regret = bin == workload.witness_bin or bin == workload.allocation_bin
    return bears_on_regret and bin.gap > 0 and bin.gap or nil
  end
  -- Its bound rests on all its bins, so any of them may matter, if only as a last resort.
  local lower, upper = view.samples:bounds(workload.name, bin.middle)
  if upper - lower > ROUNDING * math.abs(upper) then return bin.stake end
  -- Even a ramp that is known reaches the witness as stairs, and a shorter one has finer stairs.
  local rests_on_stairs = workload.max_slope and shapes.named[workload.shape].flat_bins and bin.rise > 0
  if rests_on_stairs then return LAST_RESORT / bin.rise end
end

---@param view allot.View over several resources
---@return allot.Query[]
local function widest_corner(view)
  local best
  for _, workload in ipairs(view.workloads) do
    if workload.middle and (not best or workload.upper - workload.lower > best.upper - best.lower) then
      best = workload
    end
  end
  if not best then return {} end
  return { { workload = best.name, amount = best.middle } }
end

---One query that bears on the regret, for when the strategy offers none.
---@param view allot.View
---@return allot.Query[] queries empty when no answer could lower the regret
function fallback.useful(view)
  if view.resources then return widest_corner(view) end
  local best, highest = nil, -math.huge
  for _, workload in ipairs(view.workloads) do
    for _, bin in ipairs(workload.bins) do
      local score = bin.middle and usefulness(view, workload, bin)
      if score and score > highest then
        best, highest = bin, score
      end
    end
  end
  if not best then return {} end
  return { { workload = best.workload, amount = best.middle } }
end

---@param view allot.View over several resources
---@param query allot.Query
---@return boolean
local function is_sampled(view, query)
  local asked = amounts.intern(query.amount)
  for _, point in ipairs(view.samples:points(query.workload)) do
    if asked <= point.amount and point.amount <= asked then return true end
  end
  return false
end

---Under confidence: the query with the highest score for its cost.
---@param view allot.View
---@return allot.Query? query nil if no answer would say anything
---@return boolean? is_repeat
function fallback.most_informative(view)
  local best, best_score, best_cost = nil, 0, 1
  for _, workload in ipairs(view.workloads) do
    local askable, scores = workload.scores()
    for k, amount in ipairs(askable) do
      local cost = workload.cost(amount)
      if scores[k] * best_cost > best_score * cost and workload.slots > 0 then
        best = { workload = workload.name, amount = amount }
        best_score, best_cost = scores[k], cost
      end
    end
  end
  if not best then return nil end
  if view.resources then return best, is_sampled(view, best) end
  local bin = view.samples:bin(best.workload, best.amount)
  return best, not bin or bin.high == best.amount
end

-- A bin beside a peak is probed while it is wider than the coarse share of the workload's range,
-- and down to the fine share while the samples around the peak still differ by enough to matter.
local COARSE, FINE = 1 / 4, 1 / 128
-- That much is this share of the tolerance.
local ENOUGH_TO_MATTER = 1 / 4

---@param records allot.Record[] by rising amount
---@param points allot.Point[] of the same amounts
---@param reach number
---@return integer? index of the best sample within reach that a dip follows
local function find_peak(records, points, reach)
  local best, peak = 1, nil
  for j, point in ipairs(points) do
    if records[j].utility > records[best].utility then best = j end
    if point.dip and records[best].amount <= reach then peak = best end
  end
  return peak
end

---@param view allot.View
---@param workload allot.ViewWorkload
---@param records allot.Record[] by rising amount
---@return allot.Query[]
local function beside_peak(view, workload, records)
  local queries = {}
  local peak = find_peak(records, view.samples:points(workload.name), workload.reach)
  if not peak then return queries end
  local before = math.max(1, peak - 1)
  local prominence = records[peak].utility - math.min(records[before].utility, records[peak + 1].utility)
  local grain = prominence > view.tolerance * ENOUGH_TO_MATTER and FINE or COARSE
  for j = before, peak do
    local bin = workload.bins[j]
    if bin.middle and bin.high - bin.low > grain * (workload.max - workload.min) then
      queries[#queries + 1] = { workload = workload.name, amount = bin.middle }
    end
  end
  return queries
end

---A dip suggests a peak that the bounds cannot see, in a bin beside the best sample before it.
---@param view allot.View
---@param ledger allot.Ledger
---@return allot.Query[]
function fallback.beside_peaks(view, ledger)
  local queries = {}
  for i, workload in ipairs(ledger.problem.workloads) do
    if ledger:dips(workload) then
      lists.append(queries, beside_peak(view, view.workloads[i], ledger:sorted(workload)))
    end
  end
  return queries
end

return fallback
