-- Picks the amount to ask in a bin. A share is a place in the bin, from 0 at its low end to 1 at its high end.
local bins = require "plan_ahead.bins"

local MIDDLE = 0.5
-- Pieces whose growth is this close to 1 are taken as even; the series' formula would be 0 / 0.
local NEARLY_EVEN = 1e-6
-- Rounding the pieces up leaves leeway. This much goes to the left, where a curve that bends rises faster than guessed.
local LEFT_LEEWAY = 0.7
-- A concave bin is cut between these shares, so that both pieces shrink.
local CONCAVE_LOWEST, CONCAVE_HIGHEST = 0.2, 0.8
-- The planned cut is followed between these shares, since the curve is only a guess.
local PLANNED_LOWEST, PLANNED_HIGHEST = 0.1, 0.6
-- To line up with other workloads' samples, a cut may move by this share of the way to the bin's low end, or high end.
local LEFT_PLAY, RIGHT_PLAY = 0.45, 0.3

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

---Moves a cut to the coarsest mark nearby that halving the lattice makes, so that the workloads' samples add up.
---@param plan Plan
---@param workload PlannedWorkload
---@param bin PlannedBin
---@param amount number inside the bin
---@return number amount
local function on_lattice(plan, workload, bin, amount)
  local most_left, most_right = LEFT_PLAY * (amount - bin.low), RIGHT_PLAY * (bin.high - amount)
  local spacing = plan.lattice
  while spacing > 0 do
    local left = (amount - workload.min) % spacing
    local right = spacing - left
    if left <= most_left and (left <= right or right > most_right) then return amount - left end
    if right <= most_right then return amount + right end
    spacing = spacing / 2
  end
  return amount
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bin PlannedBin
---@return number amount
local function best_amount(view, plan, workload, bin)
  local width = bin.high - bin.low
  local count, growth = bins.pieces(workload, bin, workload.allowance)
  local share = MIDDLE
  if view.samples:count(workload.name) == 2 then
    share = math.min(MIDDLE, view.capacity / #view.workloads / width) -- Knowing nothing, try an even split.
  elseif workload.shape == "concave" then
    -- A sample at the allocation lifts the chord under it, as well as lowering the bound above.
    return clamp(view.allocation[workload.name], bin.low + CONCAVE_LOWEST * width, bin.low + CONCAVE_HIGHEST * width)
  elseif count > 1 then
    share = clamp(planned_share(count, growth), PLANNED_LOWEST, PLANNED_HIGHEST)
  end
  if plan.few then return on_lattice(plan, workload, bin, bin.low + share * width) end
  if share == MIDDLE then return bin.middle end
  return bin.low + share * width
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bin PlannedBin
---@return number amount
return function(view, plan, workload, bin)
  if not bins.is_centred(view, bin) then return bin.middle end
  local amount = view.snap(best_amount(view, plan, workload, bin))
  if bin.low < amount and amount < bin.high then return amount end
  return bin.middle
end
