-- Reads a split from a file: a table with a row for each workload, or a result in JSON.
local conversion = require "allot.reader.conversion"
local errors = require "allot.base.errors"
local json = require "allot.base.json"
local notices = require "allot.base.notices"
local read_delimited = require "allot.reader.delimited"
local reader = require "allot.reader"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local xlsx = require "allot.reader.xlsx"

---@param contents string
---@param label string
---@return allot.Allocation
local function from_result(contents, label)
  local result = json.decode(contents)
  if not result then
    local problem, line = json.explain(contents)
    errors.raise("%s%s: %s", label, line and ":" .. line or "", problem)
  end
  local allocation = result.allocation
  if type(allocation) ~= "table" or #schema.names(allocation) == 0 then
    errors.raise('%s: this JSON has no "allocation" by workload, as a result has', label)
  end
  return allocation
end

---The amounts are not yet checked against any problem.
---@param path string
---@param options allot.ReadOptions of the samples, whose choice of columns does not apply here
---@return allot.Allocation
return function(path, options)
  local contents, label, is_json = reader.contents(path)
  if is_json then return from_result(contents, label) end
  local read = xlsx.matches(contents) and xlsx.read or read_delimited
  local sheet = read(contents, label, {
    workload = "workload",
    amounts_only = true,
    resources = options.resources,
    step = options.step,
    decimal = options.decimal,
  })
  local warnings = {}
  local counting = { resources = options.resources, counted_in = options.counted_in, step = options.step or 1 }
  conversion.amounts({ sheet }, counting, warnings)
  for _, warning in ipairs(warnings) do
    notices.announce(warning)
  end
  local allocation = {}
  for row, name in ipairs(sheet.names) do
    if allocation[name] then errors.raise("%s: workload %s is given twice", sheet.place(row), text.quote(name)) end
    allocation[name] = sheet.amounts[row]
  end
  return allocation
end
