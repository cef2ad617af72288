-- `--worst-allowed`: one limit for every workload of some sample files, or limits by name.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local worst_allowed = {}

local FLAG = "--worst-allowed"
local value_kind = units.or_absolute(schema.number)

worst_allowed.kind = schema.either(value_kind, schema.table)

---Adds one use of the flag to a command's arguments.
---@param arguments table
---@param _ string
---@param word string `VALUE`, or `NAME=VALUE` with more after commas
function worst_allowed.collect(arguments, _, word)
  local so_far, is_named = arguments.worst_allowed, word:find("=", 1, true)
  if so_far and not (is_named and type(so_far) == "table") then
    errors.raise("%s takes one value for every workload, or NAME=VALUE for each, and not both", FLAG)
  end
  if not is_named then
    arguments.worst_allowed = schema.expect(tonumber(word) or word, value_kind, FLAG)
    return
  end
  local named = so_far or {}
  for part in word:gmatch("[^,]+") do
    local name, value = part:match("^%s*(.-)%s*=%s*([^=]-)%s*$")
    if not name then errors.raise("%s takes NAME=VALUE, not %s", FLAG, text.quote(part)) end
    if named[name] then errors.raise("%s names %s twice", FLAG, text.quote(name)) end
    named[name] = tonumber(value) or value
  end
  arguments.worst_allowed = named
end

---@param value any
---@param measured allot.Measured
---@return number limit in the unit of its answers
local function in_answers_unit(value, measured)
  local subject = ("%s of %s"):format(FLAG, text.quote(measured.name))
  schema.expect(value, value_kind, subject)
  if measured.transformed then
    errors.raise("%s: its result has a transform, and only the utilities are read from it", subject)
  end
  if type(value) == "number" then return value end
  if not measured.answer_unit then
    errors.raise("%s is %s, but its answers have no known unit; give a number", subject, text.quote(value))
  end
  return units.express(value, measured.answer_unit, subject)
end

---Raises if a name is no workload's, or a value is no limit.
---@param given? number|string|table<string, number|string>
---@param workloads allot.Measured[]
---@return table<string, number> limits by name
function worst_allowed.by_name(given, workloads)
  local by_name, names = {}, {}
  if not given then return by_name end
  for i, measured in ipairs(workloads) do
    local value = given
    if type(given) == "table" then value = given[measured.name] end
    if value ~= nil then by_name[measured.name] = in_answers_unit(value, measured) end
    names[i] = measured.name
  end
  if type(given) ~= "table" then return by_name end
  for name in pairs(given) do
    if not by_name[name] then errors.within(FLAG, schema.refuse_workload, name, names) end
  end
  return by_name
end

return worst_allowed
