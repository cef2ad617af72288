-- Finds and explains answers that rise faster than a workload's `max_slope` allows.
local text = require "allot.base.text"

local slopes = {}

-- A rise beyond the slope by less than this share of the utility is rounding, as it is to the core.
local ROUNDING = 1e-12
-- Two slopes are shown with the fewest digits in this range that tell them apart.
local FEWEST_DIGITS, MOST_DIGITS = 4, 15

---The pair of samples whose rise goes furthest beyond the slope, however their noise fell.
---@param records allot.Record[] by rising amount
---@param slope number
---@return allot.Record? foot
---@return allot.Record? top
local function worst_climb(records, slope)
  local start, foot, top, worst = records[1], nil, nil, 0
  for _, record in ipairs(records) do
    local reachable = (start.upper or start.utility) + slope * (record.amount - start.amount)
    local excess = (record.lower or record.utility) - reachable
    if excess > worst and excess > ROUNDING * math.abs(reachable) then
      foot, top, worst = start, record, excess
    end
    if (record.upper or record.utility) < reachable then start = record end
  end
  return foot, top
end

---@param ledger allot.Ledger
---@param workload allot.Member that has lost its slope
---@return string? clause with the figures; nil if a dip is the only cause
function slopes.breach(ledger, workload)
  local declared = workload.max_slope
  local foot, top = worst_climb(ledger:sorted(workload), declared)
  if not foot then return nil end
  local seen = ((top.lower or top.utility) - (foot.upper or foot.utility)) / (top.amount - foot.amount)
  local digits = FEWEST_DIGITS
  while digits < MOST_DIGITS and text.figure(seen, digits) == text.figure(declared, digits) do
    digits = digits + 1
  end
  return ("declares a max_slope of %s, but from %s to %s its utility rises by %s%s for each unit"):format(
    text.figure(declared, digits),
    ledger:show(foot),
    ledger:show(top),
    top.lower and "at least " or "",
    text.figure(seen, digits)
  )
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string? sentence nil while its slope holds, or if it declares none
function slopes.explain(ledger, workload)
  if not ledger:loses_slope(workload) then return nil end
  local name, breach = text.quote(workload.name), slopes.breach(ledger, workload)
  if not breach then return ("The max_slope of %s is dropped."):format(name) end
  return ("workload %s %s, so the slope is dropped."):format(name, breach)
end

return slopes
