-- Brings the amounts of some sheets to one unit for each resource, and their answers to one unit.
-- A cell's unit comes before its column's. No row is visited unless something in its column has to change.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local heading_unit = require "allot.reader.heading_unit"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local conversion = {}

local STEP_FORMAT = "%.12f" -- A grid's step has at most so many places.

---One role's column in one sheet.
---@class allot.UnitColumn
---@field sheet allot.Sheet
---@field values (allot.Amount|false)[] by row
---@field resource? string
---@field unit? string of the cells that have none
---@field cells? table<integer, string> the units of the others, by row

---@param warnings string[]
---@param message? string
local function warn_once(warnings, message)
  for _, warning in ipairs(warnings) do
    if warning == message then return end
  end
  warnings[#warnings + 1] = message
end

---Beside cells with units, a bare number has a meaning only as 0, or as cores beside millicores.
---@param column allot.UnitColumn
---@param is_amount boolean
local function settle_bare_cells(column, is_amount)
  local bare_row, example
  for row, value in ipairs(column.values) do
    example = example or column.cells[row]
    if not column.cells[row] and value and amounts.part(value, column.resource) ~= 0 then bare_row = bare_row or row end
  end
  if not (bare_row and example) then return end
  if not (is_amount and example == "m") then
    local format = "%s: this %s has no unit, and others in its column are in %s; give it one, or name one in the header"
    errors.raise(format, column.sheet.place(bare_row), is_amount and "amount" or "answer", example)
  end
  column.unit = "cores"
end

---@param sheets allot.Sheet[]
---@param role string
---@param resource? string
---@return allot.UnitColumn[]
local function columns_of(sheets, role, resource)
  local columns, is_amount = {}, role ~= "utility"
  for k, sheet in ipairs(sheets) do
    local column = { sheet = sheet, values = is_amount and sheet.amounts or sheet.answers, resource = resource }
    column.cells = sheet.cell_units and sheet.cell_units[role]
    column.unit = heading_unit(sheet.headings and sheet.headings[role])
    if sheet.answers_seconds and not is_amount then column.unit = "s" end
    if column.cells and not column.unit then settle_bare_cells(column, is_amount) end
    columns[k] = column
  end
  return columns
end

---@alias allot.UnitUse { unit: string, sheet: allot.Sheet, row: integer }

---@param columns allot.UnitColumn[]
---@return allot.UnitUse[] uses the first of each unit
---@return boolean in_cells some cell has a unit
local function uses_of(columns)
  local uses, seen, in_cells = {}, {}, false
  for _, column in ipairs(columns) do
    if column.cells then in_cells = true end
    for row = 1, column.cells and #column.values or 1 do
      local unit = column.cells and column.cells[row] or column.unit
      if unit and not seen[unit] then
        seen[unit] = true
        uses[#uses + 1] = { unit = unit, sheet = column.sheet, row = row }
      end
    end
  end
  return uses, in_cells
end

---@param uses allot.UnitUse[]
---@param target string
---@return allot.UnitUse? first whose unit is not just another spelling of the target
local function first_unlike(uses, target)
  for _, use in ipairs(uses) do
    if units.convert(1, use.unit, target) ~= 1 then return use end
  end
end

---@param uses allot.UnitUse[]
---@param target string
---@param noun string
---@param warnings string[]
local function expect_comparable(uses, target, noun, warnings)
  for _, use in ipairs(uses) do
    if not units.convert(1, use.unit, target) then
      local format = "%s: this %s is in %s, which cannot be converted to %s"
      errors.raise(format, use.sheet.place(use.row), noun, use.unit, text.safe(target))
    end
    warn_once(warnings, units.doubt(use.unit, target))
  end
end

---`1.2M` may count anything, so it is bytes only if something else says so.
---@param uses allot.UnitUse[]
---@param advice string
local function expect_definite(uses, advice)
  for _, use in ipairs(uses) do
    if not units.find(use.unit).doubtful then return end
  end
  local first = uses[1]
  errors.raise(
    '%s: "%s" may be a multiple of bytes or of a count; %s',
    first.sheet.place(first.row),
    first.unit,
    advice
  )
end

---@param column allot.UnitColumn
---@param target string
local function convert_column(column, target)
  if not column.cells and (not column.unit or units.convert(1, column.unit, target) == 1) then return end
  local cells, resource = column.cells or {}, column.resource
  for row, value in ipairs(column.values) do
    local unit = cells[row] or column.unit
    if value and unit then
      local converted = units.convert(amounts.part(value, resource), unit, target)
      column.values[row] = resource and schema.merge(value, { [resource] = converted }) or converted
    end
  end
end

---@param columns allot.UnitColumn[]
---@param unit string of their amounts
---@return number? step the largest that divides 1 and every amount, if that is less than 1 and a grid can have it
local function common_step(columns, unit)
  local size = units.find(unit).size
  local divisor = size
  for _, column in ipairs(columns) do
    for _, amount in ipairs(column.values) do
      local smallest_units = math.tointeger(math.floor(math.abs(amounts.part(amount, column.resource)) * size + 0.5))
      divisor = units.common_divisor(divisor, smallest_units or 0)
    end
  end
  local step = divisor / size
  if step < 1 and tonumber(STEP_FORMAT:format(step)) == step then return step end
end

---@param options allot.ReadOptions
---@param field string
---@param resource? string
---@param value any
local function set_part(options, field, resource, value)
  options[field] = resource and schema.merge(options[field] or {}, { [resource] = value }) or value
end

---@param sheets allot.Sheet[]
---@param options allot.ReadOptions
---@param resource? string
---@param warnings string[]
local function convert_amounts(sheets, options, resource, warnings)
  local columns = columns_of(sheets, resource and "amount " .. resource or "amount", resource)
  local uses, in_cells = uses_of(columns)
  if not uses[1] then return end
  local target = amounts.part(options.counted_in, resource)
  -- A name of the user's own, such as "threads", may stand for the one unit that the headers have.
  if not target or not (units.find(target) or in_cells) then
    if in_cells then expect_definite(uses, "give the capacity a unit, or write the numbers out") end
    target = uses[1].unit
    local other = first_unlike(uses, target)
    if other and units.convert(1, other.unit, target) then
      local format = "%s: this amount is in %s, and others are in %s; say which to count in, as with --unit %s"
      local example = (resource and resource .. "=" or "") .. target
      errors.raise(format, other.sheet.place(other.row), other.unit, target, example)
    end
    if in_cells then set_part(options, "unit", resource, target) end
  end
  set_part(options, "counted_in", resource, target)
  expect_comparable(uses, target, "amount", warnings)
  if not (in_cells or first_unlike(uses, target)) then return end
  for _, column in ipairs(columns) do
    convert_column(column, target)
  end
  local step = not amounts.part(options.step, resource) and common_step(columns, target)
  if not step then return end
  set_part(options, "step", resource, step)
  local format = "the step is taken to be %s, which every amount is a multiple of. Set --step for a finer one."
  warnings[#warnings + 1] = format:format(text.amount(step, target))
end

---Changes the sheets' amounts, and fills in the options' `counted_in`, and the `unit` and `step` that cells imply.
---@param sheets allot.Sheet[]
---@param options allot.ReadOptions
---@param warnings string[]
function conversion.amounts(sheets, options, warnings)
  options.counted_in = options.counted_in or options.unit
  if not options.resources then return convert_amounts(sheets, options, nil, warnings) end
  for _, resource in ipairs(options.resources) do
    convert_amounts(sheets, options, resource, warnings)
  end
end

---@param columns allot.UnitColumn[] whose answers are in several units
local function expect_units(columns)
  for _, column in ipairs(columns) do
    if not (column.unit or column.cells) then
      local format = "%s: these answers have no unit, and the others are in several; name theirs in the header"
      errors.raise(format, column.sheet.place(1))
    end
  end
end

---Changes the sheets' answers to the smallest of their units, and a `noise` or `tolerance` with a unit likewise.
---@param sheets allot.Sheet[]
---@param options allot.ReadOptions
---@param warnings string[]
---@return string? unit for the result to name; nil if the numbers are just as the files have them
function conversion.answers(sheets, options, warnings)
  local columns = columns_of(sheets, "utility")
  local uses, in_cells = uses_of(columns)
  local target = uses[1] and uses[1].unit
  for _, use in ipairs(uses) do
    if (units.convert(1, use.unit, target) or 1) < 1 then target = use.unit end
  end
  expect_comparable(uses, target, "answer", warnings)
  local differ = first_unlike(uses, target) ~= nil
  if differ then
    expect_definite(uses, "write the numbers out, or with a unit such as MB")
    expect_units(columns)
    for _, column in ipairs(columns) do
      convert_column(column, target)
    end
    warnings[#warnings + 1] = ("the answers are in several units, and were all converted to %s."):format(target)
  end
  for _, name in ipairs { "noise", "tolerance" } do
    if units.is_absolute(options[name]) then
      if not target then
        errors.raise("the %s is %s, but no header or cell gives the answers a unit", name, text.quote(options[name]))
      end
      options[name] = units.express(options[name], target, "the " .. name)
    end
  end
  return (differ or in_cells) and target or nil
end

return conversion
