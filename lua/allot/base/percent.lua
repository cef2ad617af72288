-- A quantity that is either absolute, `0.5`, or a share of something, `"2%"`: tolerances and noise.
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local percent = {}

---@param quantity number|string
---@return number? fraction nil if the quantity is absolute
function percent.fraction(quantity)
  if type(quantity) ~= "string" then return nil end
  local in_percent = tonumber(quantity:match("^%s*([%d.eE+-]+)%s*%%%s*$") or "")
  return in_percent and in_percent / 100
end

---@param quantity number|string
---@param whole number
---@return number
function percent.of(quantity, whole)
  local fraction = percent.fraction(quantity)
  return fraction and fraction * math.abs(whole) or quantity
end

---@param quantity number|string
---@return string
function percent.show(quantity)
  if type(quantity) == "string" then return (quantity:gsub("%s", "")) end
  return text.amount(quantity)
end

percent.tolerance = schema.kind(
  'a number of 0 or more, or a share such as "1%"',
  function(quantity) return schema.nonnegative.accepts(percent.fraction(quantity) or quantity) end
)

percent.noise = schema.kind(
  'a number of 0 or more, or a share below 100%, such as "2%"',
  function(quantity) return percent.tolerance.accepts(quantity) and (percent.fraction(quantity) or 0) < 1 end
)

local LEAST_CONFIDENCE, MOST_CONFIDENCE = 0.5, 0.999
-- Dividing by 100 may land a hair beside the decimal.
local PROBABILITY_FORMAT = "%.12g"

---@param confidence number|string such as `0.95` or `"95%"`
---@return number
function percent.probability(confidence)
  return tonumber(PROBABILITY_FORMAT:format(percent.fraction(confidence) or confidence))
end

percent.confidence = schema.kind('a share from "50%" to "99.9%", such as "95%"', function(confidence)
  if not schema.is_finite(percent.fraction(confidence) or confidence) then return false end
  local probability = percent.probability(confidence)
  return LEAST_CONFIDENCE <= probability and probability <= MOST_CONFIDENCE
end)

return percent
