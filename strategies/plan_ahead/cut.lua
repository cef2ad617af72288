-- Picks the amount to ask in a bin. A share is a place in the bin, from 0 at its low end to 1 at its high end.
local bins = require "plan_ahead.bins"

local MIDDLE = 0.5
-- Pieces whose growth is this close to 1 are taken as even; the series' formula would be 0 / 0.
local NEARLY_EVEN = 1e-6
-- Rounding the pieces up leaves leeway. This much goes to the left, where a curve that bends rises faster than guessed.
local LEFT_LEEWAY = 0.7
-- A concave bin is cut between these shares, so that both pieces shrink.
local CONCAVE_LOWEST, CONCAVE_HIGHEST = 0.2, 0.8
-- With few workloads, a cut leaves the middle only if each piece is this many times as wide as the last.
local LOPSIDED_GROWTH = 2
-- It then aims no lower than this share.
local LATTICE_LOWEST = 0.25
-- A lattice this much wider than the offset still fits it, since samples are rounded to the grid.
local LATTICE_LEEWAY = 1.001
-- With more workloads, the planned cut is followed between these shares, since the curve is only a guess.
local PLANNED_LOWEST, PLANNED_HIGHEST = 0.1, 0.6

---@param value number
---@param lowest number
---@param highest number
---@return number
local function clamp(value, lowest, highest) return math.max(lowest, math.min(highest, value)) end

---The plan's cut that is nearest to the middle.
---@param count number pieces, more than 1
---@param growth number
---@return number share
local function planned_share(count, growth)
  ---@param piece number
  ---@return number share
  local function end_of(piece)
    if math.abs(growth - 1) < NEARLY_EVEN then return piece / count end
    if growth < 1 then return (1 - growth ^ piece) / (1 - growth ^ count) end
    return (growth ^ (piece - count) - growth ^ -count) / (1 - growth ^ -count) -- The same, but it cannot overflow.
  end
  local whole = math.ceil(count)
  local before = whole // 2
  if whole % 2 == 1 then
    local lower_miss = math.abs(end_of(before * count / whole) - MIDDLE)
    local upper_miss = math.abs(end_of((before + 1) * count / whole) - MIDDLE)
    if upper_miss < lower_miss then before = before + 1 end
  end
  return end_of(before - LEFT_LEEWAY * (whole - count))
end

---Moves a cut to the lattice that halving makes, so that the workloads' samples keep adding up alike.
---@param workload PlannedWorkload
---@param bin PlannedBin
---@param share number
---@return number share
local function on_lattice(workload, bin, share)
  local width = bin.high - bin.low
  local offset = width * clamp(share, LATTICE_LOWEST, MIDDLE)
  if offset >= width * MIDDLE then return MIDDLE end
  local lattice = workload.max - workload.min
  while lattice > offset * LATTICE_LEEWAY do
    lattice = lattice / 2
  end
  local snapped = workload.min + math.floor((bin.low + offset - workload.min) / lattice + 0.5) * lattice
  return (snapped - bin.low) / width
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bin PlannedBin
---@return number share
local function best_share(view, plan, workload, bin)
  local width = bin.high - bin.low
  local is_only_bin = view.samples:count(workload.name) == 2
  if workload.shape == "concave" and not is_only_bin then
    -- A sample at the allocation lifts the chord under it, as well as lowering the bound above.
    return clamp((view.allocation[workload.name] - bin.low) / width, CONCAVE_LOWEST, CONCAVE_HIGHEST)
  end
  local count, growth = bins.pieces(workload, bin, workload.allowance)
  if plan.few then
    if count > 1 and growth >= LOPSIDED_GROWTH then return on_lattice(workload, bin, planned_share(count, growth)) end
  elseif is_only_bin then
    return math.min(MIDDLE, view.capacity / #view.workloads / width) -- Knowing nothing, try an even split.
  elseif count > 1 then
    return clamp(planned_share(count, growth), PLANNED_LOWEST, PLANNED_HIGHEST)
  end
  return MIDDLE
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bin PlannedBin
---@return number amount
return function(view, plan, workload, bin)
  if not bins.is_centred(view, bin) then return bin.middle end
  local share = best_share(view, plan, workload, bin)
  if share == MIDDLE then return bin.middle end
  local amount = view.snap(bin.low + share * (bin.high - bin.low))
  if bin.low < amount and amount < bin.high then return amount end
  return bin.middle
end
