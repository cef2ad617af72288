-- Counts the workloads of some sample files while they are read, so that one too many is refused before the rest.
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"

---@class allot.Census
---@field private seen table<string, true>
---@field private count integer
---@field private rows table<allot.Sheet, integer> how many of each sheet's have been counted
local Census = {}
Census.__index = Census

---@return allot.Census
function Census.new() return setmetatable({ seen = {}, count = 0, rows = {} }, Census) end

---Raises if the name is one too many.
---@param name string
---@param place fun(at: integer): string
---@param at integer
function Census:add(name, place, at)
  if self.seen[name] then return end
  self.seen[name] = true
  self.count = self.count + 1
  if self.count > limits.workloads then errors.within(place(at), limits.expect_workloads, self.count) end
end

---Adds the names of the rows that a sheet has gained.
---@param sheet allot.Sheet
function Census:catch_up(sheet)
  local names, seen = sheet.names, self.seen
  for row = (self.rows[sheet] or 0) + 1, #names do
    if not seen[names[row]] then self:add(names[row], sheet.place, row) end
  end
  self.rows[sheet] = #names
end

return Census
