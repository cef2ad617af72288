-- Reads one sheet of a workbook into rows of cells.
local errors = require "allot.base.errors"
local formats = require "allot.reader.xlsx.formats"
local limits = require "allot.base.limits"
local text = require "allot.base.text"
local walk = require "allot.reader.xlsx.xml"
local workbook = require "allot.reader.xlsx.workbook"

local LARGEST_NUMBER = 1e300 -- Even as a percentage, one below it is finite.

---@class allot.Worksheet
---@field book allot.Workbook
---@field name string
---@field label string with the file's
---@field rows table<integer, table<integer, string|number>> by the sheet's own numbers; empty ones are left out
---@field height integer
---@field width integer
---@field text_bytes integer
---@field merged_cells integer
---@field error_values table<string, true> such as `#REF!`
---@field has_fractions? boolean among the cells that are numbers
---@field doubtful? { row: integer, cell: string } the first text such as `1,234`, which reads in two ways
---@field problem? string why it cannot be read, which matters only if it is the one to read
local Worksheet = {}
Worksheet.__index = Worksheet

---@param row integer
---@return string
function Worksheet:place(row) return ("%s, row %d"):format(self.label, row) end

---@param reference string such as `AB12`
---@return integer column
---@return integer row
function Worksheet:locate(reference)
  local letters, digits = reference:match("^(%u%u?%u?)([1-9]%d?%d?%d?%d?%d?%d?)$")
  if not letters then self.book.archive:damaged(text.quote(reference) .. " is no cell") end
  local column = 0
  for k = 1, #letters do
    column = column * 26 + letters:byte(k) - 64
  end
  return column, tonumber(digits)
end

---@param row integer
---@param column integer
---@param value string|number
function Worksheet:put(row, column, value)
  if row > self.height then self.height = row end
  if column > self.width then self.width = column end
  if self.height * self.width > limits.sheet_cells then
    errors.raise(
      "%s: with column %d of this row, the sheet spans more than the limit of %s",
      self:place(row),
      column,
      text.count(limits.sheet_cells, "cell")
    )
  end
  -- A long string is stored once, however many cells show it.
  if type(value) == "string" then self.text_bytes = self.text_bytes + #value end
  if math.type(value) == "float" then self.has_fractions = true end
  if not self.doubtful and type(value) == "string" and value:find("^%-?[1-9]%d?%d?,%d%d%d%f[%D]") then
    self.doubtful = { row = row, cell = value }
  end
  if self.text_bytes > limits.file_bytes then
    errors.raise("%s: the cells hold more than the limit of %d MiB", self.label, limits.file_bytes >> 20)
  end
  self.rows[row] = self.rows[row] or {}
  self.rows[row][column] = value
end

---@param cell table<string, string> its attributes
---@param stored string
---@return string|number
function Worksheet:value(cell, stored)
  local book, kind = self.book, cell.t or "n"
  if kind == "s" then return book.strings[tonumber(stored)] or book.archive:damaged("a cell's text is missing") end
  if kind == "b" then return stored == "0" and "FALSE" or "TRUE" end
  if kind == "e" then self.error_values[stored] = true end
  if kind ~= "n" then return stored end
  local number = tonumber(stored)
  if not number or math.abs(number) > LARGEST_NUMBER then return stored end
  local format = book.formats[tonumber(cell.s or "0")]
  return format and formats.show(number, format, book.first_year) or number
end

---A cell that is merged downwards, as a workload's name often is, holds for each of its rows.
---@param range string such as `A2:A5`
function Worksheet:fill_merged(range)
  local from, to = range:match("^(%w+):(%w+)$")
  if not from then return end
  local column, top = self:locate(from)
  local bottom = math.min(self.height, (select(2, self:locate(to))))
  local value = self.rows[top] and self.rows[top][column]
  if not value then return end
  self.merged_cells = self.merged_cells + math.max(0, bottom - top)
  if self.merged_cells > self.height * self.width then self.book.archive:damaged("its merged cells overlap") end
  for row = top + 1, bottom do
    if self.rows[row] then self:put(row, column, value) end
  end
end

---@param row integer
---@param problem string
function Worksheet:note(row, problem) self.problem = self.problem or ("%s: %s"):format(self:place(row), problem) end

---@return allot.XmlVisitor
function Worksheet:visitor()
  local open, close = {}, {}
  local row, column = 0, 0
  local cell, stored, runs, has_formula
  ---@param attributes table<string, string>
  function open.row(attributes)
    row = attributes.r and select(2, self:locate("A" .. attributes.r)) or row + 1
    column = 0
  end
  ---@param attributes table<string, string>
  function open.c(attributes)
    cell = attributes
    stored, runs, has_formula = nil, nil, false
    column = column + 1
    if cell.r then
      column, row = self:locate(cell.r)
    end
  end
  function open.f() has_formula = true end
  ---@param attributes table<string, string>
  function open.mergeCell(attributes) self:fill_merged(attributes.ref or "") end
  ---@param words string
  function close.v(words) stored = words end
  ---@param words string
  ---@param parent string `rPh` for a guide to pronunciation
  function close.t(words, parent)
    runs = runs or {}
    if parent ~= "rPh" then runs[#runs + 1] = words end
  end
  ---@param _ string
  ---@param parent string
  function close.c(_, parent)
    if parent ~= "row" then return end
    if runs then stored = workbook.join(runs) end
    local is_empty = not stored or stored == ""
    -- A library that cannot calculate leaves the value out, or puts 0 in its place.
    local is_unknown = is_empty and cell.t ~= "str" or stored == "0" and self.book.is_uncalculated
    if has_formula and is_unknown then
      local formula = "the formula in " .. (cell.r or "column " .. column)
      self:note(row, formula .. " has no saved value; recalculate the file in a spreadsheet program, and save it")
    end
    if is_empty then return end
    -- The table reader would take this row for a comment.
    if cell.t == "e" and column == 1 then self:note(row, "the first cell holds the error " .. text.quote(stored)) end
    local value = self:value(cell, stored)
    if value ~= "" then self:put(row, column, value) end
  end
  return { open = open, close = close }
end

---@param book allot.Workbook
---@param listed { name: string, part: string }
---@return allot.Worksheet
function Worksheet.read(book, listed)
  local self = setmetatable({
    book = book,
    name = listed.name,
    label = ("%s, sheet %s"):format(book.archive.label, text.quote(listed.name)),
    rows = {},
    height = 0,
    width = 0,
    text_bytes = 0,
    merged_cells = 0,
    error_values = {},
  }, Worksheet)
  walk(book.archive, listed.part, self:visitor())
  return self
end

---@return table[] grid with one empty row for each run of them
---@return integer[] numbers of its rows in the sheet
function Worksheet:grid()
  local grid, numbers = {}, {}
  for row = 1, self.height do
    if self.rows[row] or self.rows[row - 1] then
      grid[#grid + 1] = self.rows[row] or {}
      numbers[#grid] = row
    end
  end
  return grid, numbers
end

return Worksheet
