-- A quantity that is either absolute, `0.5`, or a share of something, `"2%"`: tolerances and noise.
local fields = require "allot.fields"
local text = require "allot.text"

local share = {}

---@param quantity number|string
---@return number? fraction nil if the quantity is absolute
function share.fraction(quantity)
  local percent = type(quantity) == "string" and tonumber(quantity:match("^%s*([%d.eE+-]+)%s*%%%s*$") or "")
  return percent and percent / 100 or nil
end

---@param quantity number|string
---@param whole number
---@return number
function share.of(quantity, whole)
  local fraction = share.fraction(quantity)
  return fraction and fraction * math.abs(whole) or quantity
end

---@param quantity number|string
---@return string
function share.show(quantity) return type(quantity) == "string" and quantity:gsub("%s", "") or text.amount(quantity) end

share.tolerance = fields.kind(
  'a number of 0 or more, or a share such as "1%"',
  function(quantity) return fields.nonnegative.accepts(share.fraction(quantity) or quantity) end
)

share.noise = fields.kind(
  'a number of 0 or more, or a share below 100%, such as "2%"',
  function(quantity) return share.tolerance.accepts(quantity) and (share.fraction(quantity) or 0) < 1 end
)

return share
