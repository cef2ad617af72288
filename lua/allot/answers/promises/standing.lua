-- What one workload's samples say about its `worst_allowed`.
local Problem = require "allot.problem"

---More never hurts, so a sample that meets the limit speaks for larger amounts, and one that breaks it for smaller.
---@class allot.Standing
---@field samples allot.Record[] by rising amount
---@field meeting allot.Record[] those whose whole interval meets the limit
---@field breaking allot.Record[] those whose whole interval breaks it, and those that stand for failures
---@field doubtful allot.Record[] the others
---@field private by_draws? allot.Verdict
local Standing = {}
Standing.__index = Standing

---@param workload allot.Member
---@param record allot.Record
---@param by_draws? allot.Verdict
---@return boolean? meets nil if the noise leaves that in doubt
local function verdict(workload, record, by_draws)
  if record.failed then return false end
  if by_draws then return by_draws(record.amount) end
  -- With no weight and no transform, a utility is the raw answer, signed so that more is better.
  local raw = { noise = workload.noise, minimize = workload.minimize }
  local lower, upper = Problem.interval(raw, record.answer)
  local limit = Problem.utility(raw, workload.worst_allowed)
  if lower >= limit then return true end
  if upper < limit then return false end
end

---@param ledger allot.Ledger
---@param workload allot.Member with a limit
---@param by_draws? allot.Verdict under confidence, in place of the intervals
---@return allot.Standing
function Standing.new(ledger, workload, by_draws)
  local self = setmetatable({ samples = ledger:sorted(workload), meeting = {}, breaking = {}, doubtful = {} }, Standing)
  self.by_draws = by_draws
  for _, record in ipairs(self.samples) do
    local meets = verdict(workload, record, by_draws)
    if meets then
      table.insert(self.meeting, record)
    elseif meets == false then
      table.insert(self.breaking, record)
    else
      table.insert(self.doubtful, record)
    end
  end
  return self
end

---@param amount allot.Amount interned
---@return allot.Record? sample at or below it that meets the limit
function Standing:met_below(amount)
  for _, record in ipairs(self.meeting) do
    if record.amount <= amount then return record end
  end
end

---@param amount allot.Amount interned
---@return boolean ruled_out a sample at or above it breaks the limit, and none below that one meets it
function Standing:rules_out(amount)
  for _, record in ipairs(self.breaking) do
    if amount <= record.amount and not self:met_below(record.amount) then return true end
  end
  return false
end

---@return allot.Record? met
---@return allot.Record? broken with more, which contradicts the shape
function Standing:relapse()
  if self.by_draws then return nil end -- The draws allow for dips, and judge each amount.
  for _, record in ipairs(self.breaking) do
    local met = self:met_below(record.amount)
    if met then return met, record end
  end
end

---@param amount allot.Amount interned
---@return boolean known it meets the limit; after a relapse, that is known only of the samples that do
function Standing:vouches_for(amount)
  if self.by_draws and not self.by_draws(amount) then return false end
  if not self:relapse() then return self:met_below(amount) ~= nil end
  for _, record in ipairs(self.meeting) do
    if record.amount == amount then return true end
  end
  return false
end

---With one resource, the limit is first met above one sample, and at or below another.
---@return allot.Record? broken the largest sample that is ruled out
---@return allot.Record? met the least that meets the limit
function Standing:edge()
  local met, broken = self.meeting[1], nil
  for _, record in ipairs(self.breaking) do
    if not met or record.amount <= met.amount then broken = record end
  end
  return broken, met
end

return Standing
