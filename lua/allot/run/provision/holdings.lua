-- What each workload holds, and how that changes: shrinks first, so the total never exceeds the capacity.
local errors = require "allot.base.errors"
local lists = require "allot.base.lists"
local loop = require "allot.async.loop"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@class allot.Holdings
---@field amounts allot.Allocation as last put into effect
---@field unsure allot.Allocation the most that a workload may hold, after a change that failed or was cut short
---@field private workloads table<string, allot.Workload> the last seen of each name, to release it when it leaves
---@field private cache allot.Cache
---@field private unapplied table<string, true> those that had no `apply` when they got their amounts
---@field private unit? string
---@field private dry_run? boolean
local Holdings = {}
Holdings.__index = Holdings

---@param cache allot.Cache
---@param unit? string
---@param dry_run? boolean
---@return allot.Holdings
function Holdings.new(cache, unit, dry_run)
  local recorded, unapplied = {}, {}
  if cache.standing and cache.standing.unit == unit then recorded = cache.standing end
  if type(recorded.unapplied) == "table" then
    for _, name in ipairs(recorded.unapplied) do
      unapplied[name] = true
    end
  end
  return setmetatable({
    unapplied = unapplied,
    amounts = schema.merge(recorded.allocation or {}),
    unsure = schema.merge(recorded.unsure or {}),
    workloads = {},
    cache = cache,
    unit = unit,
    dry_run = dry_run,
  }, Holdings)
end

---@param name string
---@return number
function Holdings:most(name) return math.max(self.amounts[name] or 0, self.unsure[name] or 0) end

---@param grid allot.Grid
---@return integer steps the most that they may hold together
function Holdings:total(grid)
  local steps = 0
  for name in pairs(schema.merge(self.amounts, self.unsure)) do
    steps = steps + grid:ceil(self:most(name))
  end
  return steps
end

---Notes who is here. One that the journal knows, and that left while allot was not running, holds nothing.
---@param workloads allot.Workload[]
function Holdings:meet(workloads)
  for _, workload in ipairs(workloads) do
    local name = workload.name
    self.workloads[name] = workload
    if workload.apply and self.unapplied[name] then
      self.amounts[name] = nil -- It has never been told.
    end
    self.unapplied[name] = not workload.apply or nil
  end
  for name in pairs(schema.merge(self.amounts, self.unsure)) do
    if not self.workloads[name] then
      self.amounts[name], self.unsure[name] = nil, nil
    end
  end
end

---@param workload allot.Workload
---@param amount number
---@return string? failure
local function apply(workload, amount)
  local action = workload.apply
  if type(action) == "table" and action.last_line then
    return select(2, action:last_line { amount = amount, workload = workload.name })
  end
  local ok, done, message, code = errors.protect(function()
    local _ <close> = loop.preemptible(false)
    return action(amount)
  end)
  if not ok then return done end
  if done == false or done == nil and message ~= nil then
    return tostring(message or "it returned false") .. (code and " " .. tostring(code) or "")
  end
end

---@private
---@param unsure allot.Allocation
---@return string? failure
function Holdings:record(unsure)
  if self.dry_run then return nil end
  local line = { allocation = schema.merge(self.amounts), unit = self.unit }
  if next(unsure) then line.unsure = schema.merge(unsure) end
  if next(self.unapplied) then line.unapplied = schema.names(self.unapplied) end
  return select(2, self.cache:keep_standing(line))
end

---@class allot.Change
---@field workload string
---@field from? number
---@field to number
---@field error? string why it is not in effect

---@private
---@param target allot.Allocation
---@return allot.Change[] changes shrinks first
function Holdings:plan(target)
  local shrinks, growths = {}, {}
  for _, name in ipairs(schema.names(schema.merge(self.amounts, self.unsure, target))) do
    local to = target[name] or 0
    if to ~= self.amounts[name] or self.unsure[name] then
      table.insert(
        to <= self:most(name) and shrinks or growths,
        { workload = name, from = self.amounts[name], to = to }
      )
    end
  end
  return lists.append(shrinks, growths)
end

---Moves towards the target as far as is safe. A workload that the target leaves out is shrunk to 0 and forgotten.
---@param target allot.Allocation
---@param capacity integer in steps
---@param grid allot.Grid
---@param stopping fun(): boolean
---@return allot.Change[] changes
---@return string[] failures
function Holdings:move_to(target, capacity, grid, stopping)
  local changes, failures, intended = self:plan(target), {}, schema.merge(self.unsure)
  for _, change in ipairs(changes) do
    intended[change.workload] = math.max(self:most(change.workload), change.to)
  end
  -- Written ahead, so that a restart after a crash knows what may be in effect.
  local unrecorded = changes[1] and self:record(intended)
  failures[1] = unrecorded
  local total = self:total(grid)
  for _, change in ipairs(changes) do
    local name, workload = change.workload, self.workloads[change.workload]
    local growth = grid:ceil(change.to) - grid:ceil(self:most(name))
    if stopping() then
      change.error = "allot was stopped first"
    elseif growth > 0 and (unrecorded or total + growth > capacity) then
      change.error = unrecorded and "the journal could not be written" or "the capacity that it needs is not free"
    else
      if workload.apply and not self.dry_run then change.error = apply(workload, change.to) end
      if change.error then
        total = total + math.max(0, growth)
        self.unsure[name] = intended[name]
      else
        total = total + growth
        self.unsure[name] = nil
        self.amounts[name] = change.to
      end
    end
    if change.error then
      failures[#failures + 1] = ("workload %s did not get %s: %s"):format(
        text.quote(name),
        text.amount(change.to, grid.unit),
        change.error
      )
    end
  end
  for name in pairs(self.workloads) do
    if not target[name] and not self.unsure[name] and self:most(name) == 0 then
      self.amounts[name], self.workloads[name], self.unapplied[name] = nil, nil, nil
    end
  end
  if changes[1] and not unrecorded then failures[#failures + 1] = self:record(self.unsure) end
  return changes, failures
end

return Holdings
