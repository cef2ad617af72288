-- Reads the table in an .xlsx workbook. zlib and Expat are loaded only when there is one to read.
local cells = require "allot.reader.cells"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local xlsx = {}

local MOST_SHEETS_LISTED = 12 -- in a message
local LIBRARIES = { { module = "zlib", package = "lua-zlib" }, { module = "lxp", package = "lua-expat" } }

---@param bytes string
---@return boolean is_archive as every workbook is
function xlsx.matches(bytes) return bytes:sub(1, 4) == "PK\3\4" end

---@param label string
local function expect_libraries(label)
  for _, library in ipairs(LIBRARIES) do
    if not pcall(require, library.module) then
      errors.raise("%s: reading .xlsx needs %s; install it, or save the sheet as CSV", label, library.package)
    end
  end
end

---@param sheets { name: string }[]
---@return string
local function list_names(sheets)
  local quoted = {}
  for k, sheet in ipairs(sheets) do
    quoted[k] = text.quote(sheet.name)
  end
  return text.list(quoted, "and", MOST_SHEETS_LISTED)
end

---@param book allot.Workbook
---@param options allot.ReadOptions
---@return allot.Worksheet sheet the one that is named, or else the only one with anything in it
local function pick_sheet(book, options)
  local Worksheet = require "allot.reader.xlsx.worksheet"
  local label = book.archive.label
  if options.sheet then
    local names = {}
    for k, listed in ipairs(book.sheets) do
      if listed.name:lower() == options.sheet:lower() then return Worksheet.read(book, listed) end
      names[k] = listed.name
    end
    local suggestion = schema.suggest(options.sheet, names):match("^; did.*") or ""
    local wanted = text.quote(options.sheet)
    errors.raise("%s: there is no sheet %s among %s%s", label, wanted, list_names(book.sheets), suggestion)
  end
  local filled
  for _, listed in ipairs(book.sheets) do
    local sheet = Worksheet.read(book, listed)
    if sheet.height > 0 or sheet.problem then
      if filled then
        local advice = options.amounts_only and "save the split by itself" or "pick one with --sheet NAME"
        errors.raise("%s has the sheets %s; %s", label, list_names(book.sheets), advice)
      end
      filled = sheet
    end
  end
  return filled or errors.raise("%s: the workbook is empty", label)
end

---@param bytes string
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet sheet
---@return allot.Layout layout
function xlsx.read(bytes, label, options)
  expect_libraries(label)
  local book = require("allot.reader.xlsx.workbook").open(bytes, label)
  local worksheet = pick_sheet(book, options)
  if worksheet.problem then errors.raise("%s", worksheet.problem) end
  local grid, numbers = worksheet:grid()
  local sheet, layout = cells.read(
    grid,
    worksheet.label,
    options,
    function(row) return worksheet:place(numbers[row] or worksheet.height) end
  )
  for row, name in ipairs(sheet.names) do
    if worksheet.error_values[name] then
      errors.raise("%s: the workload's cell holds the error %s", sheet.place(row), text.quote(name))
    end
  end
  -- The table reader takes the point in the other cells for the writer's habit, though a stored number shows none.
  local doubtful = worksheet.doubtful
  if doubtful and worksheet.has_fractions and not options.decimal then
    local format = "%s: %s is text among numbers. If its comma marks decimals, pass --decimal comma."
    table.insert(sheet.warnings, format:format(worksheet:place(doubtful.row), text.quote(doubtful.cell)))
  end
  return sheet, layout
end

return xlsx
