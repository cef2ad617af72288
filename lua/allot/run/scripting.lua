-- Calls of the public API that only check their arguments and hand on.
local errors = require "allot.base.errors"
local json = require "allot.base.json"
local limits = require "allot.base.limits"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local scripting = { json = {} }

---Runs a scenario file, and checks what it returns.
---@param path string
---@param ... any reach the file as `...`, and numbers as text, as from the command line
---@return allot.Scenario
function scripting.load(path, ...)
  schema.expect(path, schema.text, "allot.load: the file")
  local arguments = table.pack(...)
  for k, argument in ipairs(arguments) do
    if type(argument) == "number" then arguments[k] = text.number(argument) end
  end
  return scenarios.load(path, arguments)
end

local is_scalar = { ["nil"] = true, boolean = true, number = true, string = true }

---Raises for what the encoder would drop, or never finish.
---@param value any
---@param depth integer
local function expect_encodable(value, depth)
  if is_scalar[type(value)] then return end
  if type(value) ~= "table" then errors.raise("allot.json.encode: JSON cannot hold a %s", type(value)) end
  if depth > limits.json_depth then
    errors.raise("allot.json.encode: a table holds itself, or is nested more than %d deep", limits.json_depth)
  end
  local length = 0
  while value[length + 1] ~= nil do
    length = length + 1
  end
  for key, item in pairs(value) do
    local fits = length == 0 and type(key) == "string" or math.type(key) == "integer" and key >= 1 and key <= length
    if not fits then
      errors.raise(
        "allot.json.encode: a table must be a list without gaps or have only text keys, but one has the key %s",
        text.quote(key)
      )
    end
    expect_encodable(item, depth + 1)
  end
end

---@param value any
---@return string line
function scripting.json.encode(value)
  expect_encodable(value, 1)
  return json.encode(value)
end

---@param encoded string an object or a list
---@return table? value
---@return string? problem
function scripting.json.decode(encoded)
  if type(encoded) ~= "string" then errors.raise("allot.json.decode takes text, not %s", text.quote(encoded)) end
  return json.decode(encoded)
end

return scripting
