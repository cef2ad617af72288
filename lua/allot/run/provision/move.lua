-- The order in which changes are made, so that none takes the total above the capacity.
-- A workload in doubt holds something between two bounds. A change to its lower bound or less is sure to be a shrink.
-- Any other may be a growth, and needs room beside the most that the others may hold.
local lists = require "allot.base.lists"

---@class allot.Change
---@field workload string
---@field from? number
---@field to number
---@field error? string why it is not in effect

---@class allot.Move
---@field holdings allot.Holdings
---@field capacity number
---@field grid allot.Grid
---@field stopping fun(): boolean
---@field journal "written"|"behind"|"silent" whether a restart would know of these changes, of some, or of none
---@field private total number the most that they may hold together
---@field private waiting allot.Change[]
---@field private tried allot.Change[]
local Move = {}
Move.__index = Move

-- A sum of decimals may be off by a hair: at most these shares of the capacity, and of a step.
local HAIR_OF_CAPACITY, HAIR_OF_STEP = 1e-12, 1e-3

---@param change allot.Change
---@return boolean
function Move:is_shrink(change) return change.to <= self.holdings:least(change.workload) end

---@param name string
---@return number room that the others are sure to leave it
function Move:room_for(name)
  local room = self.capacity - (self.total - self.holdings:most(name))
  if math.type(room) == "integer" then return room end
  return room + math.min(HAIR_OF_CAPACITY * self.capacity, HAIR_OF_STEP * self.grid.step)
end

---@param change allot.Change
---@return string? objection
function Move:objection(change)
  if self.stopping() then return "allot was stopped first" end
  local is_covered = self.journal == "behind" and change.to <= self.holdings:most(change.workload)
  if self.journal ~= "written" and not is_covered then return "the journal could not be written" end
  if self:is_shrink(change) or change.to <= self:room_for(change.workload) then return nil end
  return "the capacity that it needs is not free"
end

---@param change allot.Change
function Move:make(change)
  local before = self.holdings:most(change.workload)
  change.error = self.holdings:give(change.workload, change.to)
  self.total = self.total - before + self.holdings:most(change.workload)
  self.tried[#self.tried + 1] = change
end

---Makes the waiting changes of one kind that are safe.
---@param is_due fun(change: allot.Change): boolean
function Move:pass(is_due)
  local left = {}
  for _, change in ipairs(self.waiting) do
    if is_due(change) and not self:objection(change) then
      self:make(change)
    else
      left[#left + 1] = change
    end
  end
  self.waiting = left
end

---Workloads in doubt may each wait for the other's room. One that first takes a safe amount frees the rest of its own.
function Move:break_deadlock()
  local holdings, left = self.holdings, {}
  table.sort(self.waiting, function(a, b) -- The one that may hold the most has the largest safe amount.
    local first, second = holdings:most(a.workload), holdings:most(b.workload)
    if first ~= second then return first > second end
    return a.workload < b.workload
  end)
  for _, change in ipairs(self.waiting) do
    local name = change.workload
    if change.to > holdings:most(name) then
      left[#left + 1] = change
    elseif not self:objection(change) then
      self:make(change)
    else
      local safe = math.min(change.to, math.max(holdings:least(name), self:room_for(name)))
      local step_down = { workload = name, from = change.from, to = self.grid:amount((self.grid:floor(safe))) }
      if not self:objection(step_down) then
        self:make(step_down)
        if not step_down.error then change.from = step_down.to end
      end
      if not step_down.error then left[#left + 1] = change end
    end
  end
  self.waiting = left
end

---@param move allot.Move its public fields
---@param changes allot.Change[]
---@return allot.Change[] changes in the order tried, and then those that were held back
return function(move, changes)
  local self, holdings = setmetatable(move, Move), move.holdings
  self.total, self.waiting, self.tried = holdings:total(), changes, {}

  ---@param change allot.Change
  ---@return boolean
  local function lowers_probe(change) return change.to < (holdings.probes[change.workload] or 0) end
  self:pass(function(change) return self:is_shrink(change) and not holdings.probes[change.workload] end)
  self:pass(function(change) return self:is_shrink(change) and lowers_probe(change) end)
  self:pass(lowers_probe)
  self:pass(function(change) return self:is_shrink(change) end)
  self:pass(function(change) return change.to <= holdings:most(change.workload) end)
  self:break_deadlock()
  table.sort(self.waiting, function(a, b) return a.workload < b.workload end)
  self:pass(function() return true end)
  for _, change in ipairs(self.waiting) do
    change.error = self:objection(change) or "the capacity that it needs was not free"
  end
  return lists.append(self.tried, self.waiting)
end
