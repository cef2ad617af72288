-- Picks rows by their cells. A row must match every column that is named, in any one of the values given for it.
local errors = require "allot.base.errors"
local header = require "allot.reader.header"
local numbers = require "allot.reader.numbers"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local MOST_LISTED = 12 -- of the columns or the values in a message
local MOST_REMEMBERED = 1000 -- verdicts on the cells of one column

---By the name or the number of a column, the value or the values that it may have.
---@alias allot.Conditions table<string, string|number|(string|number)[]>

---@class allot.ColumnTest
---@field column integer
---@field name string
---@field values (string|number)[]
---@field verdicts table<string, boolean> by cell
---@field seen string[] the cells that have a verdict

---@class allot.Where
---@field conditions allot.Conditions
---@field tests allot.ColumnTest[]
---@field has_matched? boolean
local Where = {}
Where.__index = Where

---@param words string[]
---@return string
local function list_quoted(words)
  local quoted = {}
  for k, word in ipairs(words) do
    quoted[k] = text.quote(word)
  end
  return text.list(quoted, "and", MOST_LISTED)
end

---@param conditions allot.Conditions
---@return allot.Where
function Where.new(conditions) return setmetatable({ conditions = conditions }, Where) end

---Finds the columns in a header, for the rows below it.
---@param names string[]
---@param place string
function Where:follow(names, place)
  self.tests = {}
  for k, wanted in ipairs(schema.names(self.conditions)) do
    local column, twice = header.column(names, wanted)
    if twice then errors.raise("%s: two columns are named %s; pick one by its number", place, text.quote(wanted)) end
    if not column then
      local among = names[1] and " among " .. list_quoted(names) or ""
      local suggestion = schema.suggest(wanted, names):match("^; did.*") or ""
      errors.raise("%s: there is no column %s for --where%s%s", place, text.quote(wanted), among, suggestion)
    end
    local values = self.conditions[wanted]
    if type(values) ~= "table" then values = { values } end
    self.tests[k] = { column = column, name = wanted, values = values, verdicts = {}, seen = {} }
  end
end

---@param cell string
---@param values (string|number)[]
---@return boolean
local function is_among(cell, values)
  for _, value in ipairs(values) do
    if cell == tostring(value) then return true end
    local number = tonumber(value)
    if number and number == numbers.read(cell, ".") then return true end
  end
  return false
end

---@param cells string[]
---@return boolean
function Where:admits(cells)
  for _, test in ipairs(self.tests) do
    local cell = cells[test.column] or ""
    local verdict = test.verdicts[cell]
    if verdict == nil then
      verdict = is_among(cell, test.values)
      if #test.seen < MOST_REMEMBERED then
        test.verdicts[cell] = verdict
        table.insert(test.seen, cell)
      end
    end
    if not verdict then return false end
  end
  self.has_matched = true
  return true
end

---@param label string
function Where:expect_match(label)
  if self.has_matched then return end
  local found = {}
  for _, test in ipairs(self.tests) do
    if test.seen[1] then
      found[#found + 1] = ("; column %s has %s"):format(text.quote(test.name), list_quoted(test.seen))
    end
  end
  errors.raise("%s: no row matches --where%s", label, table.concat(found))
end

return Where
