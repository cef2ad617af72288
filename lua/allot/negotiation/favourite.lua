-- Picks a negotiation's split under confidence, as the incumbent does for a proof.
local Estimator = require "allot.answers.estimator"
local statistics = require "allot.base.statistics"

---@class allot.Favourite
---@field reassess_share number while queued queries remain, the split is reassessed after this share of new answers
---@field private ledger allot.Ledger
---@field private estimator allot.Estimator
---@field private stopping allot.Stopping
---@field private standing? allot.Allocation
---@field private only_if_within? boolean
---@field private flattery number the last audited loss over the quick one before it
local Favourite = { reassess_share = 1 / 8 }
Favourite.__index = Favourite

-- However far off the last quick estimate was, the next is taken to be off by at most this factor.
local MOST_FLATTERY = 3
-- A move away from the standing split must gain more than the tolerance with this probability.
local LIKELY = 0.75

---@param ledger allot.Ledger
---@param options allot.Options
---@param stopping allot.Stopping
---@return allot.Favourite
function Favourite.new(ledger, options, stopping)
  local estimator = Estimator.new(ledger, options)
  return setmetatable({ ledger = ledger, estimator = estimator, stopping = stopping, flattery = 1 }, Favourite)
end

---@param standing allot.Allocation kept unless a move is likely to gain more than the tolerance
---@param only_if_within? boolean kept only while it is itself within the tolerance
function Favourite:prefer(standing, only_if_within)
  self.standing, self.only_if_within = standing, only_if_within
end

---An audit takes longer than a round, so only an estimate that might end the negotiation gets one.
---@private
---@param allocation allot.Allocation
---@return allot.Appraisal
function Favourite:appraise(allocation)
  local appraisal = self.estimator:appraise(allocation)
  local quick_loss = appraisal.estimate.loss
  appraisal.estimate.loss = quick_loss * self.flattery
  if not self.stopping:is_within(appraisal) then return appraisal end
  self.estimator:audit(appraisal)
  if quick_loss > 0 then self.flattery = math.max(1, math.min(appraisal.estimate.loss / quick_loss, MOST_FLATTERY)) end
  return appraisal
end

---@private
---@return allot.Appraisal? standing nil if there is none, or if one of its amounts has failed
function Favourite:appraise_standing()
  if not self.standing then return nil end
  for _, workload in ipairs(self.ledger.problem.workloads) do
    if self.ledger:is_avoided(workload, self.standing[workload.name]) then return nil end
  end
  -- With several resources, no sample may lie below an amount in force.
  if not pcall(self.ledger.samples.to_steps, self.ledger.samples, self.standing) then return nil end
  if self.ledger.promises and self.ledger.promises:at_risk(self.standing)[1] then return nil end
  return self:appraise(self.standing)
end

---@private
---@param standing allot.Appraisal
---@param best allot.Appraisal
---@return boolean
function Favourite:is_worth_moving(standing, best)
  local gains = {}
  for draw, value in ipairs(best.values) do
    gains[draw] = value - standing.values[draw]
  end
  return statistics.quantile(gains, 1 - LIKELY) > self.stopping:tolerance_of(best)
end

---@private
---@param is_last boolean no more answers will come
---@return allot.Appraisal
function Favourite:choose(is_last)
  local allocation = self.estimator:update()
  local standing = self:appraise_standing()
  if standing and self.stopping:is_within(standing) then return standing end
  local best = self:appraise(allocation)
  if self.only_if_within then return best end
  if not standing or not (is_last or self.stopping:is_within(best)) then return best end
  if self:is_worth_moving(standing, best) then return best end
  standing.is_not_worth_moving = standing.estimate.expected_loss <= self.stopping:tolerance_of(best)
  return standing
end

---@return boolean found some split is likely enough to meet the limits
function Favourite:meets_limits()
  if self.ledger.problem.grid.resources and not self.ledger.samples:has_split() then return false end
  return self.estimator:update() ~= nil
end

---The split for one round.
---@return allot.Appraisal
function Favourite:split() return self:choose(false) end

---The split to report. Even in a hurry, its estimate is audited.
---@param last allot.Appraisal
---@return allot.Appraisal
function Favourite:conclude(last)
  if self.standing and not last.is_audited then last = self:choose(true) end
  return self.estimator:audit(last)
end

---Raises if the amounts are no allocation of these samples.
---@param amounts allot.Allocation
---@return allot.Appraisal? appraisal nil if they may break a limit
function Favourite:audit(amounts)
  if self.ledger.promises and self.ledger.promises:at_risk(amounts)[1] then return nil end
  return self.estimator:audit(self.estimator:appraise(amounts))
end

return Favourite
