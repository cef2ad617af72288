-- Sorts the rows of sample files by workload and amount. Repeated rows count as their median.
local amounts = require "allot.base.amounts"
local failures = require "allot.reader.failures"
local lists = require "allot.base.lists"
local statistics = require "allot.base.statistics"

---The rows of all files, in order, as columns. A table that grew with each workload's rows would take far more memory.
---@class allot.Rows
---@field workloads allot.Measured[] in the order of their first rows
---@field named table<string, allot.Measured>
---@field names string[]
---@field steps integer[]
---@field answers (number|false)[] false for a call that failed
---@field private above (integer|false)[] the row before with the same workload
---@field private last table<string, integer> each workload's last row
local Rows = {}
Rows.__index = Rows

---@return allot.Rows
function Rows.new()
  return setmetatable({ workloads = {}, named = {}, names = {}, steps = {}, answers = {}, above = {}, last = {} }, Rows)
end

---@generic T
---@param column T[]
---@param more T[] is given up
---@return T[]
local function joined(column, more)
  if #column == 0 then return more end
  return lists.append(column, more)
end

---Takes over a sheet's columns.
---@param sheet allot.Sheet with a name in each row, and its amounts in steps
---@param answer_unit? string
function Rows:add(sheet, answer_unit)
  local above, last, row = self.above, self.last, #self.names
  for _, name in ipairs(sheet.names) do
    if not last[name] then
      self.named[name] = { name = name, minimize = sheet.minimize, answer_unit = answer_unit }
      self.workloads[#self.workloads + 1] = self.named[name]
    end
    row = row + 1
    above[row] = last[name] or false
    last[name] = row
  end
  self.names = joined(self.names, sheet.names)
  self.steps = joined(self.steps, sheet.amounts)
  self.answers = joined(self.answers, sheet.answers)
end

---@private
---@param measured allot.Measured gets its `failed_calls`
---@param answered table<integer, number|number[]> empty; gets its answers by steps, the last first
---@param found integer[] empty; gets the steps that have one
function Rows:collect(measured, answered, found)
  local all_steps, all_answers, above = self.steps, self.answers, self.above
  local row = self.last[measured.name]
  while row do
    local steps, answer = all_steps[row], all_answers[row]
    local later = answered[steps]
    if not answer then
      failures.count(measured, steps)
    elseif not later then
      found[#found + 1] = steps
      answered[steps] = answer
    elseif type(later) == "table" then
      later[#later + 1] = answer
    else
      answered[steps] = { later, answer }
    end
    row = above[row]
  end
end

---Gives each workload its `steps`, `answers` and `failures`.
---@return integer outvoted how many calls failed at the amounts that stay
function Rows:group()
  local outvoted = 0
  local answered, found = {}, {} -- Each workload leaves them empty for the next.
  local order = type(self.steps[1]) == "table" and amounts.precedes or nil
  for _, measured in ipairs(self.workloads) do
    self:collect(measured, answered, found)
    if measured.failed_calls then outvoted = outvoted + failures.vote(measured, answered, found) end
    table.sort(found, order)
    measured.steps, measured.answers = lists.copy(found), lists.copy(found)
    for k, steps in ipairs(measured.steps) do
      local answers = answered[steps]
      measured.answers[k] = type(answers) == "table" and statistics.median(answers) or answers
      answered[steps], found[k] = nil, nil
    end
  end
  return outvoted
end

return Rows
