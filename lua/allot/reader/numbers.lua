-- Reads a column of numbers as people write them. Whether `1,234` has a decimal mark or a thousands
-- separator is settled by the rest of the column, then by the rest of the file, and never by the locale.
local numbers = {}

local MOST_BYTES = 400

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
  local indian = #first < 3
    and separator == ","
    and rest:gsub(group .. "%d$", "", 1):gsub(group, "") == ""
    and rest:find(group .. "%d$")
  return rest:gsub(group .. "%d", "") == "" or indian and true or false
end

---@param cell string tidied
---@param mark "."|","
---@return number?
local function read_with(cell, mark)
  local sign, whole, fraction, exponent =
    cell:match("^([+-]?)([%d " .. (mark == "." and "," or ".") .. "]*)(%" .. mark .. "?%d*)(.*)$")
  if not (whole .. fraction):find("%d") or exponent ~= "" and not exponent:find("^[eE][+-]?%d+$") then return nil end
  local separator = whole:match("%D")
  if separator and not is_grouped(whole, separator) then return nil end
  local number = tonumber(sign .. whole:gsub("%D", "") .. fraction:gsub(",", ".") .. exponent)
  return number and number - number == 0 and number or nil
end

---@class allot.NumberColumn
---@field marks table<string, true> the decimal marks that its cells prove
---@field doubtful? string a cell that reads two ways
local Column = {}
Column.__index = Column

---@return allot.NumberColumn
function numbers.column() return setmetatable({ marks = {} }, Column) end

---@param cell string
---@return number|string|nil value the cell itself if it reads two ways, nil if it is no number
function Column:read(cell)
  if #cell > MOST_BYTES then return nil end
  local whole, fraction = cell:match("^%-?(%d+)(%.?%d*)$")
  if whole and #whole < 300 and (#fraction ~= 4 or #whole > 3 or whole:byte() == 48) then
    if fraction ~= "" then
      self.marks["."] = true
    else
      self[#whole > 3 and "ungrouped" or "small"] = true
    end
    return tonumber(cell)
  end
  local tidied = tidy(cell)
  local with_point, with_comma = read_with(tidied, "."), read_with(tidied, ",")
  if with_point and with_comma and with_point ~= with_comma then
    self.doubtful, self.fractional = self.doubtful or tidied, self.fractional or not tidied:find("000$")
    return cell
  end
  if (with_point == nil) ~= (with_comma == nil) then self.marks[with_point and "." or ","] = true end
  return with_point or with_comma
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
  if delimiter == "," then return (used == "." or maybe_grouped or whole) and "." or nil end
  if whole and self.fractional then return used == "." and "," or "." end
  if self.ungrouped then return used end
  return used == "." and delimiter ~= ";" and not maybe_grouped and "." or nil
end

---@param cell string
---@param mark "."|","
---@return number?
function numbers.read(cell, mark) return read_with(tidy(cell), mark) end

return numbers
