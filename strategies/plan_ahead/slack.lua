-- Measures how far a split through each end of each bin falls short of the best one, and what a witness gains there.

-- The search for the price starts at this share of the steepest slope, which is about a double's precision.
local LOWEST_PRICE_SHARE = 1e-15
-- This many halvings of that range, on a log scale, find the price to about one part in 10,000.
local PRICE_HALVINGS = 18
-- Samples seldom add up to the capacity exactly, and what is left over is lost. Later ones win back all but this share.
local LASTING_MISFIT = 0.5

---The best that a workload's samples earn when each unit of the resource costs the price, and at what amount.
---@param workload allot.ViewWorkload
---@param price number
---@return number surplus
---@return number amount
local function best_at_price(workload, price)
  local first = workload.bins[1]
  local best, amount = first.upper - first.rise - price * first.low, first.low
  for _, bin in ipairs(workload.bins) do
    local surplus = bin.upper - price * bin.high
    if surplus > best then
      best, amount = surplus, bin.high
    end
  end
  return best, amount
end

---The price at which the workloads together would just buy the capacity.
---@param plan Plan
---@return number
local function clearing_price(plan)
  local high = 0
  for _, workload in ipairs(plan.workloads) do
    for _, bin in ipairs(workload.bins) do
      high = math.max(high, bin.rise / (bin.high - bin.low))
    end
  end
  local low = high * LOWEST_PRICE_SHARE
  for _ = 1, PRICE_HALVINGS do
    local price = math.sqrt(low) * math.sqrt(high)
    local demand = 0
    for _, workload in ipairs(plan.workloads) do
      local _, amount = best_at_price(workload, price)
      demand = demand + amount
    end
    if demand > plan.capacity then
      low = price
    else
      high = price
    end
  end
  return high
end

---Takes the slack from the best split through each end of each bin.
---@param view allot.View
---@param workload PlannedWorkload
---@param best_value number of any split
local function set_exact_slack(view, workload, best_value)
  local ends = {}
  for j, bin in ipairs(workload.bins) do
    ends[2 * j - 1] = math.min(workload.reach, view.snap(bin.low + view.step))
    ends[2 * j] = math.min(workload.reach, bin.high)
  end
  local others = view.samples:value_of_others(workload.name, ends)
  for j, bin in ipairs(workload.bins) do
    bin.slack_low = math.max(0, best_value - others[2 * j - 1] - bin.lower)
    bin.slack_high = math.max(0, best_value - others[2 * j] - (bin.lower + bin.rise))
  end
end

---Estimates the slack as if the others traded any amount at the price.
---@param view allot.View
---@param workload PlannedWorkload
---@param price number
---@param surplus number the workload's best at that price
local function set_priced_slack(view, workload, price, surplus)
  for _, bin in ipairs(workload.bins) do
    bin.slack_low = math.max(0, surplus + price * (bin.low + view.step) - (bin.upper - bin.rise))
    bin.slack_high = math.max(0, surplus + price * bin.high - bin.upper)
  end
end

---@param workload PlannedWorkload whose bins have their slack
---@param noise number the width of its answers
local function find_open_bins(workload, noise)
  local open = {}
  for _, bin in ipairs(workload.bins) do
    if workload.shape == "concave" then
      bin.overshoot = bin.stake - noise
    else
      bin.overshoot = bin.rise - bin.slack_low
    end
    if bin.middle and bin.overshoot > 0 then open[#open + 1] = bin end
  end
  workload.open = open
end

---Gives each bin its slack and overshoot, and each workload its open bins.
---@param view allot.View
---@param plan Plan
---@return number spoken_for the part of the tolerance that no cut wins back
return function(view, plan)
  local price = clearing_price(plan)
  local best_value = plan.few and view.samples:best_value().value
  local total_noise = 0
  local misfit = price * plan.capacity
  for _, workload in ipairs(plan.workloads) do
    local surplus = best_at_price(workload, price)
    if plan.few then
      set_exact_slack(view, workload, best_value)
    else
      set_priced_slack(view, workload, price, surplus)
    end
    local noise = workload.allocation_bin.gap - workload.allocation_bin.rise
    find_open_bins(workload, noise)
    total_noise = total_noise + noise
    misfit = misfit + surplus - noise - view.samples:bounds(workload.name, view.allocation[workload.name])
  end
  if plan.few then return total_noise end
  return total_noise + math.max(0, math.min(misfit, view.tolerance) * LASTING_MISFIT)
end
