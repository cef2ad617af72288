-- Where a peak may still hide, and what to measure to find it.
local text = require "allot.base.text"

local peaks = {}

-- Cutting the wider bin at this share from its better end shrinks the pair by the golden ratio with each answer.
local GOLDEN_SHARE = (3 - math.sqrt(5)) / 2
-- A curve with this many samples that is still best at its reach probably rises all the way, which one step shows.
local ENOUGH_TO_TRY_THE_EDGE = 4
local MOST_NAMED = 5

---The stretch of a workload's amounts in which its utility has no upper bound.
---@class allot.HiddenPeak
---@field workload string
---@field low number the sampled amount below it
---@field high number the sampled amount above it
---@field unmeasured integer how many amounts in it a split could give, and have no answer
---@field next? number the one to measure; absent if they have all failed

---@param ledger allot.Ledger
---@param workload allot.Member
---@param bin allot.Bin without an upper bound
---@return integer steps
local function golden_cut(ledger, workload, bin)
  local grid, samples, reach = ledger.problem.grid, ledger.samples, workload.reach
  local low, high = grid:floor(bin.low), grid:floor(bin.high)
  local rises = samples:bounds(workload.name, bin.high) > samples:bounds(workload.name, bin.low)
  if rises and high > reach then return reach end
  if rises and high == reach and samples:count(workload.name) >= ENOUGH_TO_TRY_THE_EDGE then return reach - 1 end
  local offset = math.max(1, math.floor(GOLDEN_SHARE * (math.min(high, reach + 1) - low) + 0.5))
  return rises and high - offset or low + offset
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param bin allot.Bin without an upper bound
---@return number? amount the nearest to the cut that has not failed
local function amount_to_ask(ledger, workload, bin)
  local grid, cut = ledger.problem.grid, golden_cut(ledger, workload, bin)
  local first, last = grid:floor(bin.low) + 1, math.min(grid:floor(bin.high) - 1, workload.reach)
  for distance = 0, last - first do
    for _, steps in ipairs { cut - distance, cut + distance } do
      local amount = first <= steps and steps <= last and grid:amount(steps)
      if amount and not ledger:is_avoided(workload, amount) then return amount end
    end
  end
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return allot.HiddenPeak? peak nil if every amount within its reach has an upper bound
function peaks.hidden(ledger, workload)
  if workload.shape ~= "peaked" then return nil end
  local grid, peak, widest = ledger.problem.grid, nil, 0
  for _, bin in ipairs(ledger.samples:bins(workload.name)) do
    local inside = math.min(grid:floor(bin.high) - 1, workload.reach) - grid:floor(bin.low)
    if bin.upper == math.huge and inside > 0 then
      peak = peak or { workload = workload.name, low = bin.low, unmeasured = 0 }
      peak.high, peak.unmeasured = bin.high, peak.unmeasured + inside
      local amount = inside > widest and amount_to_ask(ledger, workload, bin)
      if amount then
        peak.next, widest = amount, inside
      end
    end
  end
  return peak
end

---@param ledger allot.Ledger
---@return allot.HiddenPeak[]
function peaks.all_hidden(ledger)
  local hidden = {}
  for _, workload in ipairs(ledger.problem.workloads) do
    hidden[#hidden + 1] = peaks.hidden(ledger, workload)
  end
  return hidden
end

---@param hidden allot.HiddenPeak[]
---@param unit? string
---@return string sentence
function peaks.explain(hidden, unit)
  local places, queries = {}, {}
  for k, peak in ipairs(hidden) do
    local name = text.quote(peak.workload)
    places[k] = ("%s between %s and %s"):format(name, text.amount(peak.low), text.amount(peak.high, unit))
    if peak.next then queries[#queries + 1] = ("%s at %s"):format(name, text.amount(peak.next, unit)) end
  end
  local advice = "The amounts left there have failed."
  if queries[1] then advice = ("Measure %s next."):format(text.list(queries, "and", MOST_NAMED)) end
  return ("A peak of any height may hide in %s. %s"):format(text.list(places, "and in", MOST_NAMED), advice)
end

return peaks
