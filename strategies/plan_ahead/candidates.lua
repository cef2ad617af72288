-- Ranks the bins that a round could ask about.
local bins = require "plan_ahead.bins"
local slack = require "plan_ahead.slack"

local candidates = {}

-- A bin's score grows by this power of its pieces, so that long jobs start early.
local PIECES_POWER = 2

---@class Candidate
---@field workload PlannedWorkload
---@field bin PlannedBin
---@field score number

---@param workload PlannedWorkload
---@param measured PlannedBin[] some of its bins
---@return Candidate? unsettled the best of those that need cutting
---@return Candidate? settled the best of the others in which anything is unknown
local function best_bins(workload, measured)
  local unsettled, settled
  for _, bin in ipairs(measured) do
    local count = bin.middle and bins.pieces(workload, bin, workload.allowance) or 0
    local gain = workload.shape == "concave" and bin.overshoot or bin.rise
    local score = count > 0 and gain * count ^ PIECES_POWER / bins.cost_weight(bin.cost)
    if count > 1 then
      if not unsettled or score > unsettled.score then unsettled = { workload = workload, bin = bin, score = score } end
    elseif count > 0 then
      if not settled or score > settled.score then settled = { workload = workload, bin = bin, score = score } end
    end
  end
  return unsettled, settled
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@return PlannedBin[] witnessed measured
local function witnessed_bins(view, plan, workload)
  -- A concave bin's overshoot is already what a witness gains there.
  if workload.shape == "concave" then return slack.open_bins(view, plan, workload) end
  local witnessed = { workload.witness_bin }
  if witnessed[1] and not workload.open then slack.measure(view, plan, workload, witnessed) end
  return witnessed
end

---@param a Candidate
---@param b Candidate
---@return boolean
local function ranks_before(a, b)
  if a.score ~= b.score then return a.score > b.score end
  return a.workload.name < b.workload.name
end

---The witness's bins, the best first. A workload has at most one entry in each list.
---@param view allot.View
---@param plan Plan
---@return Candidate[] urgent not settled
---@return Candidate[] doubtful the plan has them as settled; only if none is urgent
function candidates.witnessed(view, plan)
  local urgent, doubtful = {}, {}
  for _, workload in ipairs(plan.workloads) do
    if workload.slots > 0 then
      local unsettled, settled = best_bins(workload, witnessed_bins(view, plan, workload))
      urgent[#urgent + 1] = unsettled
      doubtful[#doubtful + 1] = settled
    end
  end
  if urgent[1] then doubtful = {} end
  table.sort(urgent, ranks_before)
  table.sort(doubtful, ranks_before)
  return urgent, doubtful
end

---A bin that is not settled for each workload without an urgent one, the best first.
---@param view allot.View
---@param plan Plan
---@param urgent Candidate[]
---@return Candidate[]
function candidates.planned(view, plan, urgent)
  local is_urgent, planned = {}, {}
  for _, candidate in ipairs(urgent) do
    is_urgent[candidate.workload] = true
  end
  for _, workload in ipairs(plan.workloads) do
    if workload.slots > 0 and not is_urgent[workload] then
      planned[#planned + 1] = best_bins(workload, slack.open_bins(view, plan, workload))
    end
  end
  table.sort(planned, ranks_before)
  return planned
end

return candidates
