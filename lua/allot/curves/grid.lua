-- Converts between the user's amounts and whole steps, in exact decimals.
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local text = require "allot.base.text"

---@class allot.Grid
---@field resources nil a lattice names several
---@field step number
---@field unit? string
---@field private digits integer the step is `digits / scale`
---@field private scale number a power of ten
---@field private most integer the most steps whose amount is exact
local Grid = {}
Grid.__index = Grid

local MAX_PLACES = 12
-- A double tells decimals apart up to 15 digits.
local MOST_DECIMAL_DIGITS = 999999999999999
-- Arithmetic such as 0.1 + 0.2 lands a hair off the grid: by at most these shares of the amount, and of a step.
local HAIR_OF_AMOUNT, HAIR_OF_STEP = 1e-14, 1e-3

---@param step? number positive; 1 by default
---@param unit? string
---@return allot.Grid
function Grid.new(step, unit)
  step = step or 1
  for places = 0, MAX_PLACES do
    local scale = 10.0 ^ places
    local digits = places == 0 and math.tointeger(step) or math.tointeger(math.floor(step * scale + 0.5))
    if digits and digits > 0 and digits / scale == step + 0.0 then
      local most_digits = places == 0 and math.maxinteger // 2 or MOST_DECIMAL_DIGITS
      local most = math.min(limits.steps, most_digits // digits)
      return setmetatable(
        { step = math.tointeger(step) or step, unit = unit, digits = digits, scale = scale, most = most },
        Grid
      )
    end
  end
  errors.raise("the step must be a decimal with at most %d places, not %s", MAX_PLACES, text.number(step))
end

---Raises if it is a table by resource, which only a capacity that is one allows.
---@param given any
---@param subject string such as `the step`
function Grid:expect_names(given, subject)
  if type(given) == "table" then errors.raise("%s is a table by resource, so the capacity must be one too", subject) end
end

---Lets code that works resource by resource serve a grid as it does a lattice.
---@param number_for fun(axis: allot.Grid): number
---@return number
function Grid:each(number_for) return number_for(self) end

---@param steps integer
---@return number amount an integer if it is whole
function Grid:amount(steps)
  if self.scale == 1 then return steps * self.digits end
  local amount = steps * self.digits / self.scale
  return math.tointeger(amount) or amount
end

---The steps at or below an amount of 0 or more, and whether it lies on the grid.
---@param amount number
---@return integer steps
---@return boolean exact
function Grid:floor(amount)
  if self.step == 1 and math.type(amount) == "integer" and amount <= self.most then return amount, true end
  if amount > self:amount(self.most) then
    errors.raise(
      "%s is more than the limit of %s steps of %s; use a larger step",
      text.amount(amount),
      text.amount(self.most),
      text.number(self.step)
    )
  end
  if self.scale == 1 and math.tointeger(amount) then
    local whole = math.tointeger(amount)
    return whole // self.digits, whole % self.digits == 0
  end
  local steps = math.floor(amount / self.step + 0.5)
  local nearest = self:amount(steps)
  local hair = math.min(HAIR_OF_AMOUNT * amount, HAIR_OF_STEP * self.step)
  if math.abs(nearest - amount) <= hair then return steps, true end
  return nearest > amount and steps - 1 or steps, false
end

---@param amount number
---@return integer steps
function Grid:ceil(amount)
  local steps, exact = self:floor(amount)
  return exact and steps or steps + 1
end

---@param amount any
---@return integer? steps
---@return string? problem what is wrong with it, as the end of a sentence
function Grid:steps(amount)
  if self.scale == 1 and math.type(amount) == "integer" and amount % self.digits == 0 then
    local steps = amount // self.digits
    if steps >= 0 and steps <= self.most then return steps end
  end
  if type(amount) ~= "number" or not (amount >= 0 and amount < math.huge) then
    return nil, ("must be a number of 0 or more, not %s"):format(text.quote(amount))
  end
  if amount > self:amount(self.most) then return nil, "is more than the limit of " .. self:show(self.most) end
  local steps, exact = self:floor(amount)
  if exact then return steps end
  return nil, ("must be a multiple of the step, %s, not %s"):format(text.number(self.step), text.number(amount))
end

---@param steps integer
---@return string amount with its unit
function Grid:show(steps) return text.amount(self:amount(steps), self.unit) end

---Raises unless some amounts, in steps, fit the capacity.
---@param amounts integer[]
---@param capacity integer
---@param subject string such as `the minimums`
---@return integer left
function Grid:fit(amounts, capacity, subject)
  local total = 0.0 -- A float is exact up to every capacity, and cannot wrap around beyond.
  for _, steps in ipairs(amounts) do
    total = total + steps
  end
  if total <= capacity then return capacity - math.tointeger(total) end
  local sum = text.amount(total * self.digits / self.scale, self.unit)
  errors.raise("%s add up to %s, more than the capacity of %s", subject, sum, self:show(capacity))
end

return Grid
