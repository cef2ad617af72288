-- Finds the price at which the workloads would just buy the capacity, and what each would gain at that price.
--
-- No price fits if one workload wants either much or little, and nothing in between: its curve has a valley.
-- The splits on each side of a valley have a price of their own, so a round plans only for the witness's side.
local allot = require "allot"

-- A round takes sides in at most this many valleys.
local MOST_VALLEYS = 8
-- A misfit or a valley is ignored up to this share of the regret that the plan aims for.
local NEGLIGIBLE_SHARE = 0.3
-- At this share of the clearing price, the workloads want more than the capacity.
local JUST_CHEAPER = 1 - 2e-4
-- Samples seldom add up to the capacity exactly, and what is left over is lost. Later ones win back all but this share.
local LASTING_MISFIT = 0.5

---@param plan Plan
---@param samples allot.Samples those on the witness's sides
---@return number ceiling no split of those samples earns more
local function set_price(plan, samples)
  plan.price = samples:clearing_price()
  local ceiling = plan.price * plan.capacity
  for _, workload in ipairs(plan.workloads) do
    workload.demand, workload.surplus = samples:demand(workload.name, plan.price)
    ceiling = ceiling + workload.surplus
  end
  return ceiling
end

---Of the samples that a workload would leap over if the price fell a little, the worst buy.
---@param plan Plan
---@param samples allot.Samples
---@return PlannedWorkload? workload nil if no valley matters
---@return number? bottom its amount there
local function deepest_valley(plan, samples)
  local deepest, torn, bottom = NEGLIGIBLE_SHARE * plan.aim, nil, nil
  for _, workload in ipairs(plan.workloads) do
    local far_side = samples:demand(workload.name, plan.price * JUST_CHEAPER)
    -- The price is not exact, so even a concave curve's samples may seem this much worse.
    local blur = plan.price * (1 - JUST_CHEAPER) * (far_side - workload.demand)
    local bin = far_side > workload.demand and samples:bin(workload.name, far_side)
    while bin and bin.low > workload.demand do
      local depth = workload.surplus + plan.price * bin.low - (bin.upper - bin.rise)
      if depth > deepest and depth > blur then
        deepest, torn, bottom = depth, workload, bin.low
      end
      bin = samples:bin(workload.name, bin.low)
    end
  end
  return torn, bottom
end

---Replaces a workload's samples with those from its `lowest` to its `highest`.
---@param view allot.View
---@param workload allot.ViewWorkload|PlannedWorkload
---@param samples allot.Samples
local function keep_side(view, workload, samples)
  samples:forget(workload.name)
  for _, point in ipairs(view.samples:points(workload.name)) do
    local is_on_side = workload.lowest <= point.amount and point.amount <= workload.highest
    if is_on_side then samples:add(workload.name, point.amount, point.upper) end
  end
end

---@param view allot.View
---@return allot.Samples copy that needs no samples at the workloads' ends
local function open_ended_copy(view)
  local samples = allot.samples { capacity = view.capacity, step = view.step, workloads = view.samples.names }
  for _, workload in ipairs(view.workloads) do
    keep_side(view, workload, samples)
  end
  return samples
end

---Gives the plan its price, and each workload its side and its surplus.
---@param view allot.View
---@param plan Plan
---@return number misfit the part of the tolerance that no cut wins back; negative if the witness's sides earn less
return function(view, plan)
  for _, workload in ipairs(view.workloads) do
    workload.lowest, workload.highest = workload.min, workload.max
  end
  local value = plan.noise
  for _, workload in ipairs(plan.workloads) do
    value = value + view.samples:bounds(workload.name, view.allocation[workload.name])
  end

  local samples = view.samples
  local misfit = math.max(0, set_price(plan, samples) - value)
  for _ = 1, MOST_VALLEYS do
    if misfit <= NEGLIGIBLE_SHARE * plan.aim then break end
    local torn, bottom = deepest_valley(plan, samples)
    if not torn then break end
    if view.witness[torn.name] > bottom then
      torn.lowest = bottom
    else
      torn.highest = bottom
    end
    if samples == view.samples then samples = open_ended_copy(view) end
    keep_side(view, torn, samples)
    misfit = set_price(plan, samples) - value
  end
  if misfit < 0 then return misfit end
  return math.min(misfit, view.tolerance) * LASTING_MISFIT
end
