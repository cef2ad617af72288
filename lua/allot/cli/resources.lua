-- The options that may give a value for each resource, as in `--capacity cpu=16,memory=65536`.
local curves = require "allot.curves"
local errors = require "allot.base.errors"
local quantities = require "allot.problem.quantities"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local resources = {}

---@type table<string, { kind: allot.Kind, form: string }> what one resource's value may be
resources.options = {
  capacity = { kind = units.or_quantity(schema.nonnegative), form = "N" },
  step = { kind = units.or_quantity(schema.positive), form = "N" },
  unit = { kind = schema.name, form = "NAME" },
  amount = { kind = schema.name, form = "COLUMN" },
}

---@param value any
---@return boolean
local function is_listed(value) return type(value) == "string" and value:find("=") ~= nil end

---@param kind allot.Kind
---@return allot.Kind kind that also lets a list by resource pass, for `settle` to check
function resources.or_listed(kind)
  return schema.kind(kind.expects, function(value) return kind.accepts(value) or is_listed(value) end)
end

---Keeps an option's value. A list by resource may come in parts.
---@param arguments table
---@param name string
---@param value string|number
function resources.collect(arguments, name, value)
  if is_listed(arguments[name]) and is_listed(value) then value = arguments[name] .. "," .. value end
  arguments[name] = value
end

---@param name string of the option
---@param listed string|number
---@return table<string, string|number> values by resource
local function parse(name, listed)
  local option, values = resources.options[name], {}
  for entry in (listed .. ","):gmatch("([^,]*),") do
    local resource, word = entry:match("^%s*([^=]-)%s*=%s*(.-)%s*$")
    if not resource then
      local format = "--%s takes RESOURCE=%s, since the capacity names its resources, not %s"
      errors.raise(format, name, option.form, text.quote(entry))
    end
    if values[resource] then errors.raise("--%s gives the resource %s twice", name, text.quote(resource)) end
    local value = option.form == "N" and tonumber(word) or word
    values[resource] = schema.expect(value, option.kind, ("--%s: %s"):format(name, text.safe(resource)))
  end
  return values
end

---@param arguments table
local function convert_units(arguments)
  local settings = quantities.settings(arguments)
  arguments.capacity, arguments.step, arguments.unit = settings.capacity, settings.step, settings.unit
end

---Turns quantities into numbers and the lists into tables, and adds `resources`, if the capacity names any.
---@param arguments table
function resources.settle(arguments)
  if not is_listed(arguments.capacity) then
    if is_listed(arguments.step) then errors.raise("--step names resources, so --capacity must name them too") end
    convert_units(arguments)
    return
  end
  for _, name in ipairs(schema.names(resources.options)) do
    if arguments[name] then arguments[name] = parse(name, arguments[name]) end
  end
  convert_units(arguments)
  local grid = curves.grid(arguments)
  grid:expect_names(arguments.amount, "--amount")
  arguments.resources = grid.resources
end

return resources
