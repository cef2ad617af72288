-- Converts recorded amounts when a scenario's units or resources have changed.
local amounts = require "allot.base.amounts"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local recount = {}

---@alias allot.Counting { resources?: string[], unit?: allot.Unit } such as a grid, or an `allocation` line

-- Stands for the resource of amounts that are plain numbers.
local ONLY = ""

---@param counting allot.Counting
---@return table<string, string|false> unit by resource
local function units_of(counting)
  local by_resource = {}
  for _, resource in ipairs(counting.resources or { ONLY }) do
    local unit = amounts.part(counting.unit, resource)
    by_resource[resource] = type(unit) == "string" and unit
  end
  return by_resource
end

---A plain number is matched with the one resource in a table whose unit is of its kind.
---@param old table<string, string|false>
---@param new table<string, string|false>
---@return table<string, string> origins the old name of each new resource that has one
local function match(old, new)
  local origins, count = {}, 0
  local is_by_name = (old[ONLY] == nil) == (new[ONLY] == nil)
  for resource, unit in pairs(new) do
    for origin, old_unit in pairs(old) do
      local is_alike = unit and unit == old_unit or units.convert(1, old_unit, unit)
      if is_by_name and origin == resource or not is_by_name and is_alike then
        origins[resource] = origin
        count = count + 1
      end
    end
  end
  if is_by_name or count == 1 then return origins end
  return {}
end

---@param old allot.Counting
---@param new allot.Counting
---@return (fun(amount: allot.Amount): allot.Amount)? converter nil if they count alike
---@return string[] warnings about what it cannot convert
function recount.converter(old, new)
  local from, to, warnings = units_of(old), units_of(new), {}
  local is_same = true
  for resource in pairs(schema.merge(from, to)) do
    if from[resource] ~= to[resource] then is_same = false end
  end
  if is_same then return nil, warnings end

  local origins = match(from, to)
  for _, resource in ipairs(schema.names(to)) do
    local subject = "the journal's allocation" .. (resource == ONLY and "" or " of " .. resource)
    local old_unit, unit = from[origins[resource]], to[resource]
    if not origins[resource] then
      local warning = "%s is not known, since the resources have changed, so allot takes it to be 0 until it has \z
        applied new amounts."
      warnings[#warnings + 1] = warning:format(subject)
    elseif old_unit ~= unit and not units.convert(1, old_unit, unit) then
      local warning = "%s is in %s, which allot cannot convert to %s, so it takes the numbers as they stand until \z
        it has applied new ones."
      warnings[#warnings + 1] = warning:format(subject, text.safe(old_unit or "no unit"), unit or "no unit")
    end
  end
  ---@param amount allot.Amount
  ---@return allot.Amount
  local function converter(amount)
    local parts = {}
    for resource, unit in pairs(to) do
      local origin = origins[resource]
      local part = origin and amounts.part(amount, origin) or 0
      parts[resource] = units.convert(part, from[origin], unit) or part
    end
    return parts[ONLY] or amounts.intern(parts)
  end
  return converter, warnings
end

return recount
