-- What several parts of the plan ask of one bin.
local bins = {}

local log = math.log

-- Two numbers this close, as a share of their size, are their own logarithmic mean; the formula would be 0 / 0.
local NEARLY_EQUAL = 1e-9
-- The others are taken to lose at least a bin's rise over this, which keeps the logarithm finite.
local MOST_RISE_OVER_FALL = 1000
-- Rounding moves a middle by half a step at most, so one that is this many steps off was moved on purpose.
local OFF_CENTRE_STEPS = 0.75
-- A dear query is put off by this power of its cost: less than in proportion, since it is often needed in the end.
local COST_POWER = 0.75
-- A free query counts as costing this, so that a score can be divided by it.
local LEAST_COST = 1e-100

---@param a number
---@param b number
---@return number
local function log_mean(a, b)
  local difference, hair = a - b, NEARLY_EQUAL * a
  if -hair <= difference and difference <= hair then return a end
  return difference / log(a / b)
end

---How many pieces would settle a bin. Each may rise by the slack at its start, so their widths form a geometric series.
---@param workload PlannedWorkload
---@param bin PlannedBin
---@return fun(allowance: number): number, number pieces as from `bins.pieces`
function bins.pieces_by_allowance(workload, bin)
  if workload.shape == "concave" then
    -- Halving a concave bin quarters its overshoot.
    return function(allowance) return math.sqrt(math.max(0, bin.overshoot) / allowance), 1 end
  end
  local rise, slack_low, slack_high = bin.rise, bin.slack_low, bin.slack_high
  -- What the others lose across the bin.
  local fall = math.max(rise + slack_high - slack_low, rise / MOST_RISE_OVER_FALL)
  local mean_change, growth = log_mean(rise, fall), fall / rise
  return function(allowance)
    local first = slack_low + allowance
    if rise <= first then return rise / first, 1 end
    return mean_change / log_mean(first, slack_high + allowance), growth
  end
end

---@param workload PlannedWorkload
---@param bin PlannedBin
---@param allowance number
---@return number count a fraction; at most 1 if the bin is settled
---@return number growth from one piece's width to the next
function bins.pieces(workload, bin, allowance) return bins.pieces_by_allowance(workload, bin)(allowance) end

---A middle that is off centre avoids a failed amount or stays within reach, so it is the only safe cut.
---@param view allot.View
---@param bin allot.ViewBin
---@return boolean
function bins.is_centred(view, bin)
  return math.abs(bin.middle - (bin.low + bin.high) / 2) < OFF_CENTRE_STEPS * view.step
end

---@param cost number of a query
---@return number weight by which to divide its score
function bins.cost_weight(cost) return math.max(cost, LEAST_COST) ^ COST_POWER end

return bins
