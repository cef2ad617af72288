-- Finds the unit in a column's name: `memory (MiB)`, `[GiB]`, `time_ms` or `runtime/s`.
local units = require "allot.base.units"

local MOST_BYTES = 200 -- A longer name is not searched.

-- After these, a slash leads to a unit. After any other word it makes a rate, as in `requests/s`.
local QUANTITIES =
  { "time", "duration", "latency", "elapsed", "wall", "mem", "memory", "ram", "size", "amount", "utility" }

-- These count something, so `ops_sec` is a rate as well.
local COUNTS = { per = true, op = true, ops = true, req = true, reqs = true, requests = true, queries = true }

---@param name string in lower case
---@return boolean
local function is_quantity(name)
  for _, quantity in ipairs(QUANTITIES) do
    if name:find(quantity .. "%s*$") then return true end
  end
  return false
end

---Without brackets, `latency_min` is a minimum and `series_b` is no number of bytes.
---@param word string
---@return boolean
local function is_plain_unit(word)
  return units.find(word) ~= nil and word ~= "min" and (#word > 1 or word:find("[s%%]"))
end

---@param name? string
---@return string? unit
return function(name)
  if not name or #name > MOST_BYTES then return nil end
  local bracketed = name:match("[(%[]%s*([^(%[]-)%s*[)%]]$")
  if bracketed then
    bracketed = bracketed:gsub("^in ", "")
    return units.find(bracketed) and bracketed or nil
  end
  local quantity, divisor = name:match("^(.*)/%s*(%S+)$")
  if quantity then
    if is_quantity(quantity:lower()) then return units.find(divisor) and divisor or nil end
    local rate = quantity:match("%a*$") .. "/" .. divisor
    return units.find(rate) and rate or nil
  end
  local before, last = name:match("([^%s_.-]*)[%s_.-]+([^%s_.-]+)$")
  if not last then return #name > 2 and is_plain_unit(name) and name or nil end
  if not is_plain_unit(last) or COUNTS[before:lower()] then return nil end
  if units.find(before .. "/" .. last) then return before .. "/" .. last end
  if units.convert(1, before, "B") and units.convert(1, last, "s") then return nil end -- `mb_s` is no time.
  return last
end
