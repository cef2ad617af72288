-- Measures how far a split through each end of a bin falls short of the best one, and what a witness gains there.
-- A round pays only for the bins that it measures.
local slack = {}

-- Samples seldom add up to the capacity exactly, and what is left over is lost. Later ones win back all but this share.
local LASTING_MISFIT = 0.5

---Finds what slack is measured against: the best value among few workloads, and otherwise a price.
---@param view allot.View
---@param plan Plan
---@return number spoken_for the part of the tolerance that no cut wins back
function slack.prepare(view, plan)
  local total_noise = 0
  for _, workload in ipairs(plan.workloads) do
    workload.width = workload.allocation_bin.gap - workload.allocation_bin.rise
    total_noise = total_noise + workload.width
  end
  if plan.few then
    plan.best_value = view.samples:best_value().value
    return total_noise
  end

  plan.price = view.samples:clearing_price()
  local misfit = plan.price * plan.capacity
  for _, workload in ipairs(plan.workloads) do
    local _, surplus = view.samples:demand(workload.name, plan.price)
    workload.surplus = surplus
    misfit = misfit + surplus - workload.width - view.samples:bounds(workload.name, view.allocation[workload.name])
  end
  return total_noise + math.max(0, math.min(misfit, view.tolerance) * LASTING_MISFIT)
end

---Takes the slack from the best split through each end of each bin.
---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bins PlannedBin[]
local function set_exact_slack(view, plan, workload, bins)
  local ends = {}
  for j, bin in ipairs(bins) do
    ends[2 * j - 1] = math.min(workload.reach, view.snap(bin.low + view.step))
    ends[2 * j] = math.min(workload.reach, bin.high)
  end
  local others = view.samples:value_of_others(workload.name, ends)
  for j, bin in ipairs(bins) do
    bin.slack_low = math.max(0, plan.best_value - others[2 * j - 1] - bin.lower)
    bin.slack_high = math.max(0, plan.best_value - others[2 * j] - (bin.lower + bin.rise))
  end
end

---Estimates the slack as if the others traded any amount at the price.
---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bins PlannedBin[]
local function set_priced_slack(view, plan, workload, bins)
  local price, surplus, max = plan.price, workload.surplus, math.max
  for _, bin in ipairs(bins) do
    bin.slack_low = max(0, surplus + price * (bin.low + view.step) - (bin.upper - bin.rise))
    bin.slack_high = max(0, surplus + price * bin.high - bin.upper)
  end
end

---Gives some of a workload's bins their slack and overshoot.
---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bins PlannedBin[]
function slack.measure(view, plan, workload, bins)
  local set_slack = plan.few and set_exact_slack or set_priced_slack
  set_slack(view, plan, workload, bins)
  for _, bin in ipairs(bins) do
    if workload.shape == "concave" then
      bin.overshoot = bin.stake - workload.width
    else
      bin.overshoot = bin.rise - bin.slack_low
    end
  end
end

---Measures all of a workload's bins, once in a round.
---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@return PlannedBin[] open those with an overshoot and something to ask
function slack.open_bins(view, plan, workload)
  if workload.open then return workload.open end
  slack.measure(view, plan, workload, workload.bins)
  local open = {}
  for _, bin in ipairs(workload.bins) do
    if bin.middle and bin.overshoot > 0 then open[#open + 1] = bin end
  end
  workload.open = open
  return open
end

return slack
