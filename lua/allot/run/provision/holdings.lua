-- What each workload holds, as far as allot can be sure. Whatever may change that is written to the journal first.
local Record = require "allot.run.provision.record"
local act = require "allot.sources.action"
local amounts = require "allot.base.amounts"
local current = require "allot.problem.current"
local move = require "allot.run.provision.move"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@class allot.Holdings: allot.Belief
---@field probes allot.Allocation where each was last measured, if that came after its last `apply`
---@field private workloads table<string, allot.Workload> the last seen of each name, to release it when it leaves
---@field private present table<string, true> at the last meeting
---@field private met table<string, true> at any meeting, if it had a `current`
---@field private counting allot.Counting
---@field private record allot.StandingRecord
---@field private is_unrecorded boolean the journal does not say what is believed here
---@field dry_run? boolean
---@field nothing allot.Amount 0 of every resource
---@field cache allot.Cache
local Holdings = {}
Holdings.__index = Holdings

---@param resources? string[]
---@return allot.Amount
local function nothing_of(resources)
  if not resources then return 0 end
  local zeros = {}
  for _, resource in ipairs(resources) do
    zeros[resource] = 0
  end
  return amounts.intern(zeros)
end

---@param cache allot.Cache
---@param counting allot.Counting
---@param dry_run? boolean
---@return allot.Holdings
function Holdings.new(cache, counting, dry_run)
  local record = Record.new(cache, counting)
  local own = { probes = {}, workloads = {}, present = {}, record = record, is_unrecorded = false, dry_run = dry_run }
  own.met, own.counting = {}, counting
  own.cache, own.nothing = cache, nothing_of(counting.resources)
  return setmetatable(schema.merge(record:read(), own), Holdings)
end

---@param name string
---@return allot.Amount
function Holdings:most(name)
  local applied = self.amounts[name] or self.nothing
  return amounts.map(math.max, applied, self.unsure[name] or applied)
end

---@param name string
---@return allot.Amount
function Holdings:least(name)
  if self.unsure[name] then return self.at_least[name] or self.nothing end
  return self.amounts[name] or self.nothing
end

---@return allot.Amount amount the most that they may hold together
function Holdings:total()
  local total = self.nothing
  for _, name in ipairs(schema.names(schema.merge(self.amounts, self.unsure))) do
    total = amounts.map(function(sum, part) return sum + part end, total, self:most(name))
  end
  return total
end

---@return allot.Allocation amounts that are sure to be in force, as plain copies
---@return string[] in_doubt the names of the other workloads
function Holdings:in_force()
  local sure, in_doubt = amounts.copy_all(self.amounts), schema.names(schema.merge(self.unsure, self.measured))
  for _, name in ipairs(in_doubt) do
    sure[name] = nil
  end
  return sure, in_doubt
end

---@private
---@param name string
---@param amount? allot.Amount that it is now sure to hold
function Holdings:settle(name, amount)
  self.amounts[name] = amount
  self.unsure[name], self.at_least[name] = nil, nil
  self.measured[name], self.probes[name] = nil, nil
  self.is_unrecorded = true
end

---Believes a workload's `current` once, unless the journal knows what it holds.
---@private
---@param workload allot.Workload
function Holdings:take_current(workload)
  local name = workload.name
  if self.met[name] or not workload.current then return end
  local amount = current.amount(name, workload.current, self.counting)
  self.met[name] = true
  local recorded = self.home and self.home[name] or self.amounts[name] or self.unsure[name]
  if not recorded then
    self.amounts[name] = amount
    self.is_unrecorded = true
  elseif recorded ~= amount then
    local format = "workload %s is taken to hold %s, as allot has recorded, and not its current amount of %s."
    local unit = self.counting.unit
    local warning = format:format(text.quote(name), text.amount(recorded, unit), text.amount(amount, unit))
    table.insert(self.cache.warnings, warning)
  end
end

---Notes who is here. One that the journal knows, and that left while allot was not running, holds nothing.
---@param workloads allot.Workload[]
function Holdings:meet(workloads)
  self.present = {}
  for _, workload in ipairs(workloads) do
    local name = workload.name
    self.workloads[name] = workload
    self.present[name] = true
    if workload.apply and self.unapplied[name] then
      self.amounts[name] = nil -- It has never been told.
    end
    self.unapplied[name] = not workload.apply or nil
    self:take_current(workload)
  end
  for name in pairs(schema.merge(self.amounts, self.unsure, self.measured)) do
    if not self.workloads[name] then self:settle(name, nil) end
  end
end

---@private
---@param belief allot.Belief
---@return string? failure
function Holdings:write(belief)
  if self.dry_run then return nil end
  local failure = self.record:write(belief)
  self.is_unrecorded = failure ~= nil or belief ~= self
  return failure
end

---To be called once the amounts are back where they were before live workloads were measured.
---@return string? failure
function Holdings:forget_home()
  self.home = nil
  return self:write(self)
end

---To be called before a workload is measured, since that may move the very thing that `apply` sets.
---@param workload allot.Workload
---@param amount allot.Amount
---@return string? failure why it must not be measured
function Holdings:expose(workload, amount)
  local name = workload.name
  if self.dry_run or not workload.apply or workload.live then return nil end
  if not self.measured[name] then
    self.measured[name] = true
    local failure = self:write(self)
    if failure then
      self.measured[name] = nil
      return failure
    end
  end
  self.probes[name] = amount
end

---Applies an amount. Only a move calls this, which has seen to the room and the journal.
---@param name string
---@param amount allot.Amount
---@return string? failure
function Holdings:give(name, amount)
  local workload = self.workloads[name]
  local failure
  if workload.apply and not self.dry_run then failure = act(workload, "apply", amount) end
  if failure then
    self.at_least[name] = amounts.map(math.min, self:least(name), amount)
    local most = amounts.map(math.max, self:most(name), amount)
    self.unsure[name] = amounts.map(math.max, most, self.probes[name] or 0)
    self.measured[name], self.probes[name] = nil, nil
  else
    self:settle(name, amount)
  end
  return failure
end

---@private
---@param target allot.Allocation
---@return allot.Change[] changes
function Holdings:plan(target)
  local changes = {}
  for _, name in ipairs(schema.names(schema.merge(self.amounts, self.unsure, self.measured, target))) do
    local to = target[name] or self.nothing
    local is_due = to ~= self.amounts[name] or self.unsure[name] or self.measured[name]
    local awaits_first_amount = self.present[name] and not (target[name] or self.amounts[name] or self.unsure[name])
    if is_due and not awaits_first_amount then
      changes[#changes + 1] = { workload = name, from = self.amounts[name], to = to }
    end
  end
  return changes
end

---@private
---@param changes allot.Change[]
---@param grid allot.Grid|allot.Lattice
---@return allot.Belief belief that holds wherever a crash cuts them short
function Holdings:during(changes, grid)
  local unsure, at_least = schema.merge(self.unsure), schema.merge(self.at_least)
  for _, change in ipairs(changes) do
    local name, least = change.workload, self:least(change.workload)
    unsure[name] = amounts.map(math.max, self:most(name), change.to)
    at_least[name] = move.within(change.to, least, grid)
  end
  return schema.merge(self, { unsure = unsure, at_least = at_least })
end

---@private
---@param planned allot.Change[]
---@param capacity integer|allot.Steps in steps
---@param grid allot.Grid|allot.Lattice
---@param stopping fun(): boolean
---@param is_trial? boolean
---@return allot.Change[] changes without those that only confirmed an amount
---@return string[] failures
---@return boolean is_writable the journal took its line
function Holdings:carry_out(planned, capacity, grid, stopping, is_trial)
  local changes, failures, journal = {}, {}, "written"
  if planned[1] then failures[1] = self:write(self:during(planned, grid)) end
  local is_writable = not failures[1]
  if not is_writable then journal = self.record.is_behind and "behind" or "silent" end
  local was_unsure = schema.merge(self.unsure)
  local setting = { holdings = self, capacity = grid:amount(capacity), grid = grid, stopping = stopping }
  for _, change in ipairs(move.carry_out(schema.merge(setting, { journal = journal, is_trial = is_trial }), planned)) do
    local name = change.workload
    if change.error or change.to ~= change.from or was_unsure[name] then changes[#changes + 1] = change end
    if change.error then
      local amount = text.amount(change.to, grid.unit)
      failures[#failures + 1] = ("workload %s did not get %s: %s"):format(text.quote(name), amount, change.error)
    end
  end
  return changes, failures, is_writable
end

---Moves towards the target as far as is safe. A workload that the target leaves out is shrunk to 0 and forgotten.
---@param target allot.Allocation
---@param capacity integer|allot.Steps in steps
---@param grid allot.Grid|allot.Lattice
---@param stopping fun(): boolean
---@param is_trial? boolean it is for measuring live workloads, or for putting them back
---@return allot.Change[] changes
---@return string[] failures
function Holdings:move_to(target, capacity, grid, stopping, is_trial)
  local changes, failures, is_writable = self:carry_out(self:plan(target), capacity, grid, stopping, is_trial)
  for name in pairs(self.workloads) do
    if not (target[name] or self.unsure[name] or self.measured[name]) and self:most(name) == self.nothing then
      self.amounts[name], self.unapplied[name] = nil, nil
      if not self.present[name] then self.workloads[name] = nil end
    end
  end
  if is_writable and self.is_unrecorded then failures[#failures + 1] = self:write(self) end
  return changes, failures
end

---Applies its last amount again to each workload that is still as measuring left it. A signal does not stop this.
---@param capacity integer|allot.Steps in steps
---@param grid allot.Grid|allot.Lattice
---@return allot.Change[] changes that failed
---@return string[] failures
function Holdings:restore(capacity, grid)
  local planned = {}
  for _, name in ipairs(schema.names(self.measured)) do
    local amount = self.amounts[name] or self.unsure[name]
    if amount then planned[#planned + 1] = { workload = name, from = self.amounts[name], to = amount } end
  end
  if not planned[1] then return {}, {} end
  local changes, failures, is_writable = self:carry_out(planned, capacity, grid, function() return false end)
  if is_writable then failures[#failures + 1] = self:write(self) end
  return changes, failures
end

return Holdings
