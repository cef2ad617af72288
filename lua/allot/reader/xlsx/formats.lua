-- A number's format can change what it means: 0.25 may be 25%, and 45292 a date. Such a cell becomes the text that
-- says so, with all its digits, and is then read as in any other table.
local cells = require "allot.reader.cells"
local units = require "allot.base.units"

local formats = {}

local DAY_SECONDS = 86400
local DAYS_TO_1970 = { [1900] = 25569, [1904] = 24107 } -- by the year from which a workbook counts
local LAST_DAY = 2958465 -- 31 December 9999

---@alias allot.NumberFormat { kind: "unit"|"percent"|"date"|"time", unit: string? }

-- Ranges of the formats that have a number and no code in the file, from ECMA-376 part 1, 18.8.30.
local BUILT_IN = {
  { 9, 10, "percent" },
  { 14, 17, "date" },
  { 18, 21, "time" },
  { 22, 22, "date" },
  { 27, 36, "date" },
  { 45, 47, "time" },
  { 50, 58, "date" },
}
local MOST_CODE_BYTES = 255 -- Excel takes no longer code.

---@param id integer
---@param code? string such as `0.0%`
---@return allot.NumberFormat? format none for a plain number
function formats.classify(id, code)
  if not code then
    for _, range in ipairs(BUILT_IN) do
      if range[1] <= id and id <= range[2] then return { kind = range[3] } end
    end
    return nil
  end
  code = code:sub(1, MOST_CODE_BYTES)
  local symbols = code:gsub('"[^"]*"', ""):gsub("[\\_*].", ""):lower():gsub("%[([hms]+)%]", "%1"):gsub("%b[]", "")
  if symbols:find("%", 1, true) then return { kind = "percent" } end
  if symbols:find("[yd]") or symbols:find("mmm") then return { kind = "date" } end
  if symbols:find("[hs]") then return { kind = "time" } end
  local unit = code:gsub('["\\]', ""):match("^[#,0.]*[#0] *([%a%%\u{B5}]+) *$")
  return units.find(unit) and { kind = "unit", unit = unit }
end

---@param days number
---@return string
local function write_time(days)
  local milliseconds = math.floor(days * DAY_SECONDS * 1000 + 0.5)
  local minutes = milliseconds // 60000
  return (("%d:%02d:%06.3f"):format(minutes // 60, minutes % 60, milliseconds % 60000 / 1000):gsub("%.000$", ""))
end

---@param number number
---@param format allot.NumberFormat
---@param first_year 1900|1904
---@return string
function formats.show(number, format, first_year)
  if format.kind == "unit" then return cells.write_number(number) .. " " .. format.unit end
  if format.kind == "percent" then
    -- Moving the point is exact, where 0.07 * 100 is not 7.
    local digits, exponent = cells.write_number(number):match("^([^e]*)e?(.*)$")
    return cells.write_number(tonumber(("%se%d"):format(digits, (tonumber(exponent) or 0) + 2))) .. "%"
  end
  if number < 0 or number > LAST_DAY then return "a date out of range" end
  if format.kind == "time" then return write_time(number) end
  local seconds = math.floor((number - DAYS_TO_1970[first_year]) * DAY_SECONDS + 0.5)
  return (os.date("!%Y-%m-%d %H:%M:%S", seconds):gsub(" 00:00:00$", ""))
end

return formats
