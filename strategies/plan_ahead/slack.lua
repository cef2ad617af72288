-- Measures how far a split through each end of a bin falls short of the best one, and what a witness gains there.
-- A round pays only for the bins that it measures.
local slack = {}

---Gives some of a workload's bins their slack, as if the others traded any amount at the price, and their overshoot.
---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param bins PlannedBin[]
function slack.measure(view, plan, workload, bins)
  local price, surplus, max = plan.price, workload.surplus, math.max
  for _, bin in ipairs(bins) do
    bin.slack_low = max(0, surplus + price * (bin.low + view.step) - (bin.upper - bin.rise))
    bin.slack_high = max(0, surplus + price * bin.high - bin.upper)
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
---@return PlannedBin[] open those on the witness's side, with an overshoot and something to ask
function slack.open_bins(view, plan, workload)
  if workload.open then return workload.open end
  slack.measure(view, plan, workload, workload.bins)
  local open = {}
  for _, bin in ipairs(workload.bins) do
    local is_on_side = workload.lowest <= bin.low and bin.high <= workload.highest
    if is_on_side and bin.middle and bin.overshoot > 0 then open[#open + 1] = bin end
  end
  workload.open = open
  return open
end

return slack
