-- Bounds the least capacity that reaches a target. It takes the incumbent's place in a negotiation.
--
-- Say the best at the scenario's capacity lies from 200 to 210, and the target is 90%. A size is enough once a split
-- of it is sure to earn 189, and too little once no split of it could earn 180.
local errors = require "allot.base.errors"
local gauges = require "allot.negotiation.sizing.gauges"
local percent = require "allot.base.percent"
local schema = require "allot.base.schema"

---@class allot.SizeBounds
---@field range allot.SizeRange
---@field gauge allot.Gauge
---@field target { lower: number, upper: number } as a value
---@field rounding number values that differ by less are the same
---@field floor integer no smaller size reaches the target; above the range if none does
---@field enough? integer
---@field is_within boolean

---@class allot.Sizer
---@field reassess_share number while queued queries remain, the size is reassessed after this share of new answers
---@field tolerance integer in steps
---@field share? number of the best, if that is the target
---@field bounds? allot.SizeBounds the latest
---@field private ledger allot.Ledger
---@field range allot.SizeRange
---@field private options allot.SizeOptions
---@field private is_thorough? boolean the latest bounds are
---@field private grain integer
local Sizer = { reassess_share = 1 / 16 }
Sizer.__index = Sizer

-- The share of the utilities' size that adding them up may lose.
local SUM_ROUNDING = 1e-14
-- The bounds are searched only to this part of the tolerance, until that could decide. An estimate always is.
local COARSE_GRAIN = 8

---@param ledger allot.Ledger
---@param range allot.SizeRange
---@param options allot.SizeOptions
---@return allot.Sizer
function Sizer.new(ledger, range, options)
  if ledger.promises and ledger.under_confidence then
    errors.raise("a size does not combine worst_allowed with confidence; declare a noise bound in its place")
  end
  local whole = range.axis:amount(range.most)
  local tolerance = range.axis:floor(math.min(whole, percent.of(options.tolerance, whole)))
  return setmetatable({
    ledger = ledger,
    range = range,
    options = options,
    share = percent.fraction(options.target),
    tolerance = tolerance,
    grain = math.max(1, tolerance // COARSE_GRAIN),
  }, Sizer)
end

---A share falls short of the best by a part of its magnitude, so 95% of a cost of 200 is a cost of 210.
---@private
---@param gauge allot.Gauge
---@return { lower: number, upper: number }
function Sizer:target(gauge)
  if not self.share then return { lower = self.options.target_value, upper = self.options.target_value } end
  local lower, upper = gauge.lower(self.range.most), gauge.upper(self.range.most)
  local allowed = 1 - self.share
  return { lower = lower - allowed * math.abs(lower), upper = upper - allowed * math.abs(upper) }
end

---@private
---@return number
function Sizer:rounding()
  local largest, total = {}, 0
  for _, record in ipairs(self.ledger.records) do
    local before = largest[record.workload] or 0
    largest[record.workload] = math.max(before, math.abs(record.utility))
    total = total + largest[record.workload] - before
  end
  return SUM_ROUNDING * total
end

---@private
---@param is_thorough boolean
---@return allot.SizeBounds
function Sizer:bound(is_thorough)
  local range, last, is_estimate = self.range, self.bounds or {}, self.ledger.under_confidence
  local gauge = (is_estimate and gauges.estimated or gauges.proven)(self.ledger, range, self.options, is_thorough)
  local target, rounding = self:target(gauge), self:rounding()
  local grain = is_thorough and not is_estimate and 1 or self.grain
  ---@param size integer
  ---@return boolean
  local function is_enough(size) return gauge.lower(size) >= target.upper - rounding end
  local _, enough = range:search(is_enough, last.enough, grain)
  ---@param size integer
  ---@return boolean
  local function may_do(size)
    -- The best split of the whole capacity reaches any share of itself.
    if size >= (enough or math.huge) or self.share and size == range.most then return true end
    return gauge.upper(size) >= target.lower - rounding
  end
  local floor = range:search(may_do, last.floor and last.floor - 1, grain) + 1
  return {
    range = range,
    gauge = gauge,
    target = target,
    rounding = rounding,
    floor = floor,
    enough = enough,
    is_within = enough ~= nil and enough - floor <= self.tolerance,
  }
end

---@private
---@return allot.Solution best at the scenario's capacity, with the bounds as its `size`
function Sizer:solution()
  local _, best = self.bounds.gauge.lower(self.range.most)
  return schema.merge(best, { size = self.bounds })
end

---@return boolean found some split is known to meet the limits
function Sizer:meets_limits() return self.ledger.promises:has_split() end

---Quick bounds are coarse, and a quick estimate flatters. So those that might end the negotiation are found again.
---@return allot.Solution
function Sizer:split()
  local bounds = self:bound(false)
  local slack = self.ledger.under_confidence and 0 or 2 * (self.grain - 1)
  local is_close = bounds.enough and bounds.enough - bounds.floor <= self.tolerance + slack
  self.bounds, self.is_thorough = bounds, false
  if is_close or bounds.floor > self.range.most then return self:conclude() end
  return self:solution()
end

---Even in a hurry, the bounds are found thoroughly.
---@return allot.Solution
function Sizer:conclude()
  if not self.is_thorough then self.bounds = self:bound(true) end
  self.is_thorough = true
  return self:solution()
end

return Sizer
