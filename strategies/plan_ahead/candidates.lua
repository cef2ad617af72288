-- Ranks the bins that a round could ask about.
local bins = require "plan_ahead.bins"

-- Unless the workloads are few, a bin's score grows by this power of its pieces, so that long jobs start early.
local PIECES_POWER = 2

---@class Candidate
---@field workload PlannedWorkload
---@field bin PlannedBin
---@field score number

---@alias Urgency "urgent"|"planned"|"doubtful"

---@param workload PlannedWorkload
---@param bin PlannedBin
---@param count number of its pieces
---@return Urgency? urgency nil if the bin is not worth a query
local function urgency_of(workload, bin, count)
  -- A concave bin's overshoot is already what a witness gains there.
  local witnessed = workload.shape == "concave" or bin == workload.witness_bin
  if count > 1 then return witnessed and "urgent" or "planned" end
  if count > 0 and witnessed then return "doubtful" end
  return nil
end

---@param plan Plan
---@param workload PlannedWorkload
---@return table<Urgency, Candidate> best of its bins, for each urgency
local function best_bins(plan, workload)
  local best = {}
  for _, bin in ipairs(workload.bins) do
    local count = bin.middle and bins.pieces(workload, bin, workload.allowance) or 0
    local urgency = urgency_of(workload, bin, count)
    if urgency then
      local gain = workload.shape == "concave" and bin.overshoot or bin.rise
      if not plan.few then gain = gain * count ^ PIECES_POWER end
      local score = gain / bins.cost_weight(bin.cost)
      if not best[urgency] or score > best[urgency].score then
        best[urgency] = { workload = workload, bin = bin, score = score }
      end
    end
  end
  return best
end

---@param a Candidate
---@param b Candidate
---@return boolean
local function ranks_before(a, b)
  if a.score ~= b.score then return a.score > b.score end
  return a.workload.name < b.workload.name
end

---Sorts the bins into three lists, the best first. A workload has at most one entry in each.
---@param plan Plan
---@return Candidate[] urgent the witness's, and not settled
---@return Candidate[] planned not settled, of the other workloads
---@return Candidate[] doubtful the witness's, though the plan has them as settled
return function(plan)
  local urgent, planned, doubtful = {}, {}, {}
  for _, workload in ipairs(plan.workloads) do
    if workload.slots > 0 then
      local best = best_bins(plan, workload)
      if best.urgent then
        table.insert(urgent, best.urgent)
      elseif best.planned then
        table.insert(planned, best.planned)
      end
      if best.doubtful then table.insert(doubtful, best.doubtful) end
    end
  end
  table.sort(urgent, ranks_before)
  table.sort(planned, ranks_before)
  table.sort(doubtful, ranks_before)
  return urgent, planned, doubtful
end
