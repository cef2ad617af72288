-- The order in which changes are made, so that none takes the total above the capacity.
-- A workload in doubt holds something between two bounds. A change to its lower bound or less is sure to be a shrink.
-- Any other may be a growth, and needs room beside the most that the others may hold.
-- With several resources that goes for each by itself, and a trade shrinks in one while it grows in another.
local amounts = require "allot.base.amounts"
local lists = require "allot.base.lists"
local text = require "allot.base.text"

local move = {}

---@class allot.Change
---@field workload string
---@field from? allot.Amount
---@field to allot.Amount
---@field error? string why it is not in effect

---@class allot.Move
---@field holdings allot.Holdings
---@field capacity allot.Amount
---@field grid allot.Grid|allot.Lattice
---@field stopping fun(): boolean
---@field journal "written"|"behind"|"silent" whether a restart would know of these changes, of some, or of none
---@field is_trial? boolean it may pass through amounts that fail, as measuring itself does
---@field private total allot.Amount the most that they may hold together
---@field private waiting allot.Change[]
---@field private tried allot.Change[]
local Move = {}
Move.__index = Move

-- A sum of decimals may be off by a hair: at most these shares of the capacity, and of a step.
local HAIR_OF_CAPACITY, HAIR_OF_STEP = 1e-12, 1e-3

---@param change allot.Change
---@return boolean
function Move:is_shrink(change) return change.to <= self.holdings:least(change.workload) end

---@param change allot.Change
---@return boolean
function Move:is_trade(change)
  local most = self.holdings:most(change.workload)
  return not (change.to <= most or most <= change.to)
end

---@param amount allot.Amount
---@param limit allot.Amount
---@param grid allot.Grid|allot.Lattice
---@return allot.Amount amount with each resource that is above the limit lowered to a step within it
function move.within(amount, limit, grid)
  return grid:each(function(axis, resource)
    local wanted, most = amounts.part(amount, resource), amounts.part(limit, resource)
    return wanted <= most and wanted or axis:amount((axis:floor(most)))
  end)
end

---@param name string
---@param total? allot.Amount that they hold together, if not what they do now
---@return allot.Amount limit up to which it is sure to shrink, or to have room
function Move:limit_for(name, total)
  local least, most = self.holdings:least(name), self.holdings:most(name)
  return self.grid:each(function(axis, resource)
    local capacity = amounts.part(self.capacity, resource)
    local room = capacity - (amounts.part(total or self.total, resource) - amounts.part(most, resource))
    if math.type(room) == "float" then room = room + math.min(HAIR_OF_CAPACITY * capacity, HAIR_OF_STEP * axis.step) end
    return math.max(amounts.part(least, resource), room)
  end)
end

---@param total allot.Amount
---@return boolean
function Move:fits(total)
  local limit = self.grid:each(function(axis, resource)
    local capacity = amounts.part(self.capacity, resource)
    return capacity + math.min(HAIR_OF_CAPACITY * capacity, HAIR_OF_STEP * axis.step)
  end)
  return total <= limit
end

---@param total allot.Amount
---@param old allot.Amount
---@param new allot.Amount
---@return allot.Amount total with the new amount in place of the old
local function replaced(total, old, new)
  local without = amounts.map(function(sum, part) return sum - part end, total, old)
  return amounts.map(function(sum, part) return sum + part end, without, new)
end

---@param change allot.Change
---@return string? objection
function Move:objection(change)
  if self.stopping() then return "allot was stopped first" end
  local is_covered = self.journal == "behind" and change.to <= self.holdings:most(change.workload)
  if self.journal ~= "written" and not is_covered then return "the journal could not be written" end
  if change.to <= self:limit_for(change.workload) then return nil end
  return "the capacity that it needs is not free"
end

---@param change allot.Change
function Move:make(change)
  local before = self.holdings:most(change.workload)
  change.error = self.holdings:give(change.workload, change.to)
  self.total = replaced(self.total, before, self.holdings:most(change.workload))
  self.tried[#self.tried + 1] = change
end

---@param change allot.Change
---@return allot.Change step as far towards it as is safe now
function Move:step_towards(change)
  local name = change.workload
  local limit = self:limit_for(name)
  if self.journal ~= "written" then limit = amounts.map(math.min, limit, self.holdings:most(name)) end
  return { workload = name, from = change.from, to = move.within(change.to, limit, self.grid) }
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
    if first ~= second then return amounts.precedes(second, first) end
    return a.workload < b.workload
  end)
  for _, change in ipairs(self.waiting) do
    local name = change.workload
    local is_within = change.to <= holdings:most(name)
    if not is_within then
      left[#left + 1] = change
    elseif not self:objection(change) then
      self:make(change)
    else
      local step_down = self:step_towards(change)
      if not self:objection(step_down) then
        self:make(step_down)
        if not step_down.error then change.from = step_down.to end
      end
      if not step_down.error then left[#left + 1] = change end
    end
  end
  self.waiting = left
end

---Makes the trades that have room, and then those for which these have made room.
function Move:trade()
  repeat
    local before = #self.waiting
    self:pass(function(change) return self:is_trade(change) end)
  until #self.waiting == before
end

---@return boolean can_finish the journal and the room allow every waiting change, once the others are made
function Move:can_finish()
  local total = self.total
  for _, change in ipairs(self.waiting) do
    total = replaced(total, self.holdings:most(change.workload), change.to)
  end
  return self.journal == "written" and self:fits(total)
end

---@param step allot.Change
---@return boolean unblocks it leaves room for another workload's trade
function Move:unblocks(step)
  local total = replaced(self.total, self.holdings:most(step.workload), step.to)
  for _, other in ipairs(self.waiting) do
    local is_candidate = other.workload ~= step.workload and self:is_trade(other)
    if is_candidate and other.to <= self:limit_for(other.workload, total) then return true end
  end
  return false
end

-- How an amount on the way ranks by what is known of it, the lowest first. One that unblocks no trade ranks 1 worse.
local RANKS = { works = 0, unknown = 2, fails = 4 }

---@return integer? place among the waiting of the trade that had best be made in two steps
---@return allot.Change? step its first
function Move:pick_detour()
  local may_fail = self.is_trial or not self:fits(self.total)
  local best_place, best_step, best_rank = nil, nil, may_fail and math.huge or RANKS.fails
  for place, change in ipairs(self.waiting) do
    local step = self:is_trade(change) and self:step_towards(change)
    if step and not self:objection(step) then
      local rank = RANKS[self.holdings.cache:outlook(step.workload, step.to)]
      if rank < best_rank and not self:unblocks(step) then rank = rank + 1 end
      if rank < best_rank then
        best_place, best_step, best_rank = place, step, rank
      end
    end
  end
  return best_place, best_step
end

---Trades may each wait for what the other gives up. One then gives up its part first, and grows later.
---That is only begun if it can be finished, or if the total is above the capacity.
function Move:break_circles()
  self:trade()
  while self:can_finish() or not self:fits(self.total) do
    local place, step = self:pick_detour()
    if not place then return end
    self:make(step)
    if step.error then
      table.remove(self.waiting, place)
    else
      self.waiting[place].from = step.to
    end
    self:trade()
  end
end

---@param change allot.Change that was held back
---@return string
function Move:explain(change)
  local step = self:is_trade(change) and self:step_towards(change)
  if step and not self:objection(step) and self.holdings.cache:outlook(step.workload, step.to) == "fails" then
    local way = "the capacity that it needs is not free, and on the way it would hold %s, which is known to fail"
    return way:format(text.amount(step.to, self.grid.unit))
  end
  return self:objection(change) or "the capacity that it needs was not free"
end

---@param setting allot.Move its public fields
---@param changes allot.Change[]
---@return allot.Change[] changes in the order tried, and then those that were held back
function move.carry_out(setting, changes)
  local self, holdings = setmetatable(setting, Move), setting.holdings
  self.total, self.waiting, self.tried = holdings:total(), changes, {}

  ---@param change allot.Change
  ---@return boolean
  local function lowers_probe(change)
    local covers_probe = (holdings.probes[change.workload] or holdings.nothing) <= change.to
    return not covers_probe
  end
  self:pass(function(change) return self:is_shrink(change) and not holdings.probes[change.workload] end)
  self:pass(function(change) return self:is_shrink(change) and lowers_probe(change) end)
  self:pass(lowers_probe)
  self:pass(function(change) return self:is_shrink(change) end)
  self:pass(function(change) return change.to <= holdings:most(change.workload) end)
  self:trade()
  self:break_deadlock()
  self:break_circles()
  table.sort(self.waiting, function(a, b) return a.workload < b.workload end)
  self:pass(function() return true end)
  for _, change in ipairs(self.waiting) do
    change.error = self:explain(change)
  end
  return lists.append(self.tried, self.waiting)
end

return move
