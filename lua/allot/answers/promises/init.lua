-- The workloads' `worst_allowed` answers. It solves as a sample set does, but hands out only amounts that are known
-- to meet them, and lets a witness take any amount that could.
local Standing = require "allot.answers.promises.standing"
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local odds = require "allot.answers.promises.odds"
local schema = require "allot.base.schema"
local sets = require "allot.answers.promises.sets"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"

---@class allot.Outlook
---@field standings table<allot.Member, allot.Standing>
---@field safe? allot.Samples|allot.Surfaces
---@field possible? allot.Samples|allot.Surfaces
---@field has_split? boolean
---@field spare? integer with one resource, the steps left once each workload has the least that could do

---@class allot.Promises
---@field workloads allot.Member[] that have a limit
---@field private ledger allot.Ledger
---@field private latest? allot.Outlook
---@field private revision? integer of the ledger, when that was made
---@field private drawn? { draws: allot.Draws, confidence: number, revision: integer }
local Promises = {}
Promises.__index = Promises

---Raises if a limit comes with something that it cannot be kept under.
---@param ledger allot.Ledger
---@return allot.Promises? promises nil if no workload has a limit
function Promises.of(ledger)
  local limited = {}
  for _, workload in ipairs(ledger.problem.workloads) do
    if workload.worst_allowed then limited[#limited + 1] = workload end
  end
  if not limited[1] then return nil end
  for _, workload in ipairs(ledger.problem.workloads) do
    if ledger.under_confidence and workload.worst_allowed and workload.transform then
      local format = "workload %s: under confidence, worst_allowed does not work with a transform, which hides answers"
      errors.raise(format, text.quote(workload.name))
    end
    -- Every amount above one that meets a limit is taken to meet it too.
    if shapes.may_fall(workload.shape) then
      local format = "worst_allowed does not work beside the shape %s, which workload %s has"
      errors.raise(format, text.quote(workload.shape), text.quote(workload.name))
    end
  end
  return setmetatable({ ledger = ledger, workloads = limited }, Promises)
end

---@param set allot.Samples of one resource
---@return integer steps that its minimums leave; negative if they do not fit
local function spare_of(set)
  local left = set.grid:floor(set.capacity)
  for _, name in ipairs(set.names) do
    left = left - set.grid:floor(set:points(name)[1].amount)
    if left < 0 then break end
  end
  return left
end

---Lets the draws judge the limits, until the next answer.
---@param draws allot.Draws up to date
---@param confidence number
function Promises:judge_by(draws, confidence)
  self.drawn = { draws = draws, confidence = confidence, revision = self.ledger:total_revision() }
  self.revision = nil
end

---@return allot.Outlook outlook on the answers so far, which must include every end point
function Promises:outlook()
  local ledger, drawn = self.ledger, self.drawn
  local revision = ledger:total_revision()
  if revision == self.revision then return self.latest end
  local standings = {}
  for _, workload in ipairs(self.workloads) do
    local is_drawn = drawn and drawn.revision == revision
    local by_draws = is_drawn and odds.verdict(ledger, workload, drawn.draws, drawn.confidence) or nil
    standings[workload] = Standing.new(ledger, workload, by_draws)
  end
  local safe = sets.safe(ledger, standings)
  local outlook = { standings = standings, safe = safe, possible = sets.possible(ledger, standings) }
  if ledger.problem.grid.resources then
    outlook.has_split = safe and safe:has_split()
  else
    outlook.has_split = safe and spare_of(safe) >= 0
    outlook.spare = outlook.possible and spare_of(outlook.possible)
  end
  self.latest, self.revision = outlook, revision
  return outlook
end

---@return boolean known some split is known to meet every limit
function Promises:has_split() return self:outlook().has_split == true end

---@return boolean proven no split can meet every limit
function Promises:is_impossible()
  local possible = self:outlook().possible
  if not possible then return true end
  if possible.grid.resources then return possible:cheapest_corners() == nil end
  return self:outlook().spare < 0
end

---@param allocation allot.Allocation
---@return allot.Member[] workloads whose amounts are not known to meet their limits
function Promises:at_risk(allocation)
  local standings, list = self:outlook().standings, {}
  for _, workload in ipairs(self.workloads) do
    local amount = amounts.intern(allocation[workload.name])
    if not (amount and standings[workload]:vouches_for(amount)) then list[#list + 1] = workload end
  end
  return list
end

---@private
---@param allocation allot.Allocation
function Promises:expect_met(allocation)
  local workload = self:at_risk(allocation)[1]
  if not workload then return end
  errors.raise("workload %s is not known to meet its worst_allowed with its amount", text.quote(workload.name))
end

---Raises unless the allocation is known to meet every limit.
---@param allocation allot.Allocation
---@return allot.Allocation
function Promises:hand_out(allocation)
  self:expect_met(allocation)
  return self:outlook().safe:hand_out(allocation)
end

---Raises unless the allocation is known to meet every limit.
---@param allocation allot.Allocation
---@param options? allot.SolveOptions
---@return number regret against the splits that could meet every limit
---@return allot.Allocation witness
---@return allot.Solution solution
function Promises:max_regret(allocation, options)
  self:expect_met(allocation)
  return self:outlook().possible:max_regret(allocation, options)
end

---Where a relapse leaves only samples to trust, each amount moves down to one. The safe set has no others.
---@private
---@param outlook allot.Outlook
---@param allocation allot.Allocation is changed
function Promises:keep_to_samples(outlook, allocation)
  for _, workload in ipairs(self.workloads) do
    local standing, given = outlook.standings[workload], allocation[workload.name]
    if standing:relapse() then
      local best = standing:met_below(given)
      for _, record in ipairs(standing.meeting) do
        if record.amount <= given and record.utility > best.utility then best = record end
      end
      allocation[workload.name] = best.amount
    end
  end
end

---Call it only when there is a split.
---@param options allot.SolveOptions
---@return allot.Solution
function Promises:minimax(options)
  local outlook = self:outlook() -- Answers may arrive while a solve is on the thread pool.
  local chosen = outlook.safe:minimax(options)
  self:keep_to_samples(outlook, chosen.allocation)
  local _, _, solution = outlook.possible:max_regret(chosen.allocation, { engine = options.engine })
  local floor = chosen.regret_floor
  for _, workload in ipairs(self.workloads) do
    -- Such bounds rest on other bins too, so the safe set's are looser, and its floor may be too high.
    local is_flat = shapes.named[outlook.safe:shape(workload.name)].flat_bins and not workload.max_slope
    if not is_flat and not options.quick and not chosen.interrupted then
      floor = outlook.possible:minimax(options).regret_floor
      break
    elseif not is_flat then
      floor = 0
    end
  end
  return schema.merge(solution, {
    regret_floor = math.min(floor, solution.regret),
    optimal = solution.regret <= floor,
    interrupted = chosen.interrupted,
  })
end

return Promises
