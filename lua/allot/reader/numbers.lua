-- Reads a column of numbers as people write them. Whether `1,234` has a decimal mark or a thousands
-- separator is settled by the rest of the column, then by the rest of the file, and never by the locale.
local core = require "allot.core"
local schema = require "allot.base.schema"
local units = require "allot.base.units"

local numbers = {}

local MOST_BYTES = 400 -- A longer cell is no number.
local SURELY_FINITE_DIGITS = 300 -- A number with fewer whole digits cannot overflow.

---@param cell string
---@return string
local function tidy(cell)
  cell = cell:gsub("^[%a_][%w_-]*=", ""):gsub("^'", ""):gsub("\u{2212}", "-"):gsub("^\u{2013}", "-")
  return (cell:gsub("\u{A0}", " "):gsub("\u{202F}", " "):gsub("\u{2009}", " "):gsub("\u{2019}", " "):gsub("['_]", " "))
end

---@param whole string
---@param separator string
---@return boolean
local function is_grouped(whole, separator)
  local first, rest = whole:match("^([1-9]%d?%d?)(.*)$")
  if not first then return false end
  local group = "%" .. separator .. "%d%d"
  if rest:gsub(group .. "%d", "") == "" then return true end
  -- The Indian way has groups of two before the last: 12,34,567.
  if #first == 3 or separator ~= "," then return false end
  local middle = rest:match("^(.*)" .. group .. "%d$")
  return middle ~= nil and middle:gsub(group, "") == ""
end

---@param cell string tidied
---@param mark "."|","
---@return number?
local function read_with(cell, mark)
  local other_mark = mark == "." and "," or "."
  local sign, whole, fraction, exponent = cell:match("^([+-]?)([%d " .. other_mark .. "]*)(%" .. mark .. "?%d*)(.*)$")
  if not (whole .. fraction):find("%d") then return nil end
  if exponent ~= "" and not exponent:find("^[eE][+-]?%d+$") then return nil end
  local separator = whole:match("%D")
  if separator and not is_grouped(whole, separator) then return nil end
  local number = tonumber(sign .. whole:gsub("%D", "") .. fraction:gsub(",", ".") .. exponent)
  return schema.is_finite(number) and number or nil
end

---@class allot.NumberColumn
---@field marks table<string, true> the decimal marks that its cells prove
---@field doubtful? string a cell that reads two ways
---@field fractional? boolean some such cell does not end in 000
---@field small? boolean it has a whole number of at most three digits
---@field ungrouped? boolean it has a longer one without separators
---@field units? table<integer, string> by row, of the cells that have one
local Column = {}
Column.__index = Column

---@return allot.NumberColumn
function numbers.column() return setmetatable({ marks = {} }, Column) end

---@param cell string
---@return number|string|nil value the cell itself if it reads two ways, nil if it is no number
function Column:read(cell)
  local plain = core.read_plain_number(self, cell)
  if plain or #cell > MOST_BYTES then return plain end
  local tidied = tidy(cell)
  local with_point, with_comma = read_with(tidied, "."), read_with(tidied, ",")
  if with_point and with_comma and with_point ~= with_comma then
    self.doubtful = self.doubtful or tidied
    self.fractional = self.fractional or not tidied:find("000$")
    return cell
  end
  if (with_point == nil) ~= (with_comma == nil) then self.marks[with_point and "." or ","] = true end
  return with_point or with_comma
end

---For a cell that `read` has refused. Keeps its unit in `units`, which a sheet hands on as `cell_units[role]`.
---@param cell string such as `512 MB`
---@param row integer
---@return number|string|nil value as from `read`
function Column:read_quantity(cell, row)
  local numeral, unit = units.detach(cell)
  local value = numeral and self:read(numeral)
  if not value then return nil end
  self.units = self.units or {}
  self.units[row] = unit
  return value
end

---The decimal mark for its doubtful cells, if anything settles it.
---@param other allot.NumberColumn of the same file
---@param delimiter string
---@param whole? boolean its numbers must be whole
---@return "."|","|nil
function Column:mark(other, delimiter, whole)
  for _, marks in ipairs { self.marks, other.marks } do
    if marks["."] and marks[","] then return nil end
    if next(marks) then return (next(marks)) end
  end
  local used = self.doubtful:match("[.,]")
  -- Whole numbers that stop just short of a thousand hint that the doubtful ones go on from there.
  local maybe_grouped = self.small and not self.ungrouped
  if delimiter == "," then
    if used == "." or maybe_grouped or whole then return "." end
    return nil
  end
  if whole and self.fractional then return used == "." and "," or "." end
  if self.ungrouped then return used end
  if used == "." and delimiter ~= ";" and not maybe_grouped then return "." end
  return nil
end

---@param cell string
---@param mark "."|","
---@return number?
function numbers.read(cell, mark)
  if mark == "." and #cell < SURELY_FINITE_DIGITS and cell:find("^%d+%.?%d*$") then return tonumber(cell) end
  return read_with(tidy(cell), mark)
end

return numbers
