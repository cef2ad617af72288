-- Reads a list of records as a table: each field is a column, and a nested one has a name such as `params.size`.
local cells = require "allot.reader.cells"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local records = {}

---@alias allot.Fields table<string, string|number|boolean>

local NUMBER_COLUMN = "record number"

---Raises unless every item is an object. A `null` among them would otherwise end the list.
---@param list any
---@param place fun(k: integer): string
---@return table[] list
function records.expect_objects(list, place)
  if type(list) ~= "table" then errors.raise("%s is missing", place(1)) end
  local count = 0
  for _ in pairs(list) do
    count = count + 1
  end
  for k = 1, count do
    if type(list[k]) ~= "table" or list[k][1] ~= nil then errors.raise("%s must be an object", place(k)) end
  end
  return list
end

---Lists are left out, since no cell holds one.
---@param object table
---@param prefix? string
---@param fields? allot.Fields is added to
---@return allot.Fields fields
function records.flatten(object, prefix, fields)
  fields = fields or {}
  for key, value in pairs(object) do
    if type(key) == "string" then
      local name = prefix and prefix .. "." .. key or key
      if type(value) == "table" and #name <= limits.field_name_bytes then
        records.flatten(value, name, fields)
      else
        fields[name] = type(value) == "table" and "" or value -- A name that is too long is refused later.
      end
    end
  end
  return fields
end

---@param list allot.Fields[]
---@param label string
---@return string[] names sorted
local function columns_of(list, label)
  local seen = {}
  for _, fields in ipairs(list) do
    for name in pairs(fields) do
      seen[name] = true
    end
  end
  local names = schema.names(seen)
  if #names > limits.fields then
    errors.raise("%s: the records have more than the limit of %s", label, text.count(limits.fields, "field"))
  end
  if #names * #list > limits.record_cells then
    errors.raise("%s: the records make more than the limit of %s", label, text.count(limits.record_cells, "cell"))
  end
  for _, name in ipairs(names) do
    if #name > limits.field_name_bytes then
      errors.raise("%s: a field's name is longer than the limit of %d bytes", label, limits.field_name_bytes)
    end
  end
  return names
end

---@param pick any a column, or several
---@return boolean
local function is_by_number(pick)
  if type(pick) ~= "table" then return tostring(pick):find("^%d+$") ~= nil end
  for _, column in pairs(pick) do
    if is_by_number(column) then return true end
  end
  return false
end

---@param list allot.Fields[]
---@param label string
---@param options allot.ReadOptions
---@param place fun(k: integer): string
---@return allot.Sheet
function records.read(list, label, options, place)
  if not list[1] then errors.raise("%s: there are no measurements in it", label) end
  if is_by_number { options.workload, options.amount, options.utility } then
    errors.raise("%s: the fields of JSON have no order, so pick them by name", label)
  end
  local names = columns_of(list, label)
  local grid = { names }
  for k, fields in ipairs(list) do
    local row = {}
    for column, name in ipairs(names) do
      row[column] = fields[name]
    end
    grid[k + 1] = row
  end
  return (cells.read(grid, label, options, function(row) return row == 1 and label or place(row - 1) end))
end

---For a form that knows its own workloads: the table reader applies --where and reads the numbers.
---@param list allot.Fields[] each gains its number as a field
---@param label string
---@param options allot.ReadOptions
---@param place fun(k: integer): string
---@return allot.Sheet sheet whose names are left for the caller to set
---@return integer[] sources by row, which record it is
function records.read_numbered(list, label, options, place)
  if options.wide or options.utilities then
    errors.raise("%s names its own workloads, so it takes neither --wide nor a second --utility", label)
  end
  for k, fields in ipairs(list) do
    fields[NUMBER_COLUMN] = k
  end
  local picks = schema.merge(options, { workload = NUMBER_COLUMN, decimal = "point" })
  local sheet = records.read(list, label, picks, place)
  local sources = {}
  for row, name in ipairs(sheet.names) do
    sources[row] = tonumber(name)
  end
  return sheet, sources
end

return records
