-- How far each workload's upper bound must fall at the witness's corner.
--
-- A cell's net is its utility less its rent at the prices, and its slack is how far that falls short of the workload's
-- best net. The bound there may exceed the truth by the slack, plus the workload's allowance: a part of the tolerance.
local cells = require "rule_out.cells"

-- While the regret is large, guesses and prices are poor, so the plan aims only for this share of it.
local NEXT_REGRET = 0.3
-- The part of the tolerance that is shared out. The rest is for a split that falls short of the hope.
local SHARED = 0.95

---Sets its `peak`, the `best_net` there, and its `excess`: how far a corner's net can exceed that.
---@param planned Planned
---@param prices number[]
---@param hoped? Cell
local function find_peak(planned, prices, hoped)
  local surface = planned.surface
  planned.best_net = -math.huge
  local function consider(cell, value)
    local net = value - cells.rent(cell, prices)
    if net > planned.best_net and cells.is_within(cell, surface.reach) then
      planned.peak, planned.best_net = cell, net
    end
  end
  for _, sample in ipairs(surface.samples) do
    consider(sample.cell, sample.value)
  end
  consider(planned.corner, planned.guess)
  if hoped then consider(hoped, surface:guesser(hoped)(hoped)) end
  planned.excess = 0
  for _, corner in ipairs(surface.corners) do
    planned.excess = math.max(planned.excess, corner.upper - cells.rent(corner.cell, prices) - planned.best_net)
  end
end

---A workload that has cost more so far gets more, and none gets more than its excess.
---@param workloads Planned[]
---@param tolerance number
local function share_out(workloads, tolerance)
  local order, claims = {}, 0
  for i, planned in ipairs(workloads) do
    order[i] = planned
    planned.claim = math.sqrt(#planned.surface.samples * planned.cost)
    claims = claims + planned.claim
  end
  table.sort(order, function(a, b)
    if a.excess / a.claim ~= b.excess / b.claim then return a.excess / a.claim < b.excess / b.claim end
    return a.name < b.name
  end)
  for _, planned in ipairs(order) do
    planned.allowance = math.min(planned.excess, tolerance * planned.claim / math.max(claims, planned.claim))
    tolerance = tolerance - planned.allowance
    claims = claims - planned.claim
  end
end

---Sets each workload's `room`: how far the bound at its corner may exceed the guess.
---@param view allot.View
---@param plan Plan
---@param hope? Hope
return function(view, plan, hope)
  local tolerance = math.max(SHARED * view.tolerance, NEXT_REGRET * view.regret)
  for _, planned in ipairs(plan.workloads) do
    find_peak(planned, plan.prices, hope and hope.cells[planned.name])
  end
  share_out(plan.workloads, tolerance)

  -- No price fits a few workloads exactly, so the rooms are scaled to what this witness really has to spare.
  local spare, rooms = math.max(view.value, hope and hope.value or view.value) + tolerance, 0
  for _, planned in ipairs(plan.workloads) do
    planned.room = planned.best_net - planned.guess + cells.rent(planned.corner, plan.prices) + planned.allowance
    rooms = rooms + planned.room
    spare = spare - planned.guess
  end
  if rooms == 0 then return end
  for _, planned in ipairs(plan.workloads) do
    planned.room = planned.room * math.max(spare, tolerance) / rooms
  end
end
