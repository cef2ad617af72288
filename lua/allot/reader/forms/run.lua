-- What allot's own journal and result share: the answers and failures of a run, with amounts as its scenario had them.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local records = require "allot.reader.forms.records"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local run = {}

---@class allot.RunLine
---@field place string
---@field workload string
---@field amount allot.Amount
---@field answer? number absent if it failed
---@field unit? string|table<string, string>

---@param lines allot.RunLine[]
---@param resource? string
---@param options allot.ReadOptions
---@return string? unit that the lines share, and that converts to the one asked for
local function unit_of(lines, resource, options)
  local shared, wanted = nil, amounts.part(options.unit, resource)
  for _, line in ipairs(lines) do
    local unit = amounts.part(line.unit, resource)
    if unit and unit ~= shared then
      schema.expect(unit, schema.name, line.place .. ": its unit")
      local other = shared or wanted
      if shared or wanted and wanted ~= unit and not units.convert(1, unit, wanted) then
        errors.raise("%s: the amount is in %s, and others are in %s", line.place, text.quote(unit), text.quote(other))
      end
      shared = unit
    end
  end
  return shared
end

---The columns that the options pick are those of other files, since these are fixed.
---@param lines allot.RunLine[]
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
function run.sheet(lines, label, options)
  local list = {}
  local picks = schema.merge(options, { utility = "its answer" })
  picks.amount = nil
  for k, line in ipairs(lines) do
    if not amounts.matches(line.amount, options.resources) then
      local resources = type(line.amount) == "table" and schema.names(line.amount) or nil
      errors.raise(
        "%s: the amount is %s, so --capacity must be too",
        line.place,
        text.safe(amounts.describe(resources))
      )
    end
    list[k] = { workload = line.workload, [picks.utility] = line.answer or "failed" }
    for _, resource in ipairs(options.resources or { false }) do
      list[k][resource or "amount"] = amounts.part(line.amount, resource or nil)
    end
  end
  local sheet, sources = records.read_numbered(list, label, picks, function(k) return lines[k].place end)
  for row, k in ipairs(sources) do
    sheet.names[row] = lines[k].workload
  end
  sheet.headings = {}
  for _, resource in ipairs(options.resources or { false }) do
    local unit = unit_of(lines, resource or nil, options)
    sheet.headings[resource and "amount " .. resource or "amount"] = unit and ("amount (%s)"):format(unit)
  end
  return sheet
end

return run
