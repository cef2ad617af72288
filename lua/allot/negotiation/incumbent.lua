-- Picks a negotiation's split from its samples, spending effort only where that may save a query.
local schema = require "allot.base.schema"

---@class allot.Incumbent
---@field reassess_share number while queued queries remain, the split is reassessed after this share of new answers
---@field private ledger allot.Ledger
---@field private samples allot.Samples|allot.Promises
---@field private options allot.Options
---@field private stopping allot.Stopping
---@field private standing? allot.Allocation
---@field private keeps_standing? boolean
local Incumbent = {}
Incumbent.__index = Incumbent

-- A deeper search is tried when the first allocation is within this factor of the tolerance.
local WITHIN_SIGHT = 1.1
-- Two sums of the same terms in another order may differ by this factor.
local ROUNDING = 1 + 1e-12
-- While queued queries remain, the split is reassessed once the first of these shares of the answers is new.
-- The second serves while a long run is far off its tolerance.
local NEW_SHARE, NEW_SHARE_WHEN_FAR_OFF = 1 / 128, 1 / 16
-- That is a run with this many answers, and a regret of this many times the tolerance.
local LONG_RUN, FAR_OFF = 2000, 1.5

---@param ledger allot.Ledger
---@param options allot.Options
---@param stopping allot.Stopping
---@return allot.Incumbent
function Incumbent.new(ledger, options, stopping)
  return setmetatable(
    { ledger = ledger, samples = ledger:solver(), options = options, stopping = stopping, reassess_share = NEW_SHARE },
    Incumbent
  )
end

---@param standing allot.Allocation kept in preference to any other while it is within the tolerance
function Incumbent:prefer(standing) self.standing = standing end

---@private
---@param solution allot.Solution
function Incumbent:pace_by(solution)
  local is_far_off = #self.ledger.records >= LONG_RUN
    and solution.regret > FAR_OFF * self.stopping:tolerance_of(solution)
  self.reassess_share = is_far_off and NEW_SHARE_WHEN_FAR_OFF or NEW_SHARE
end

---@private
---@param first allot.Solution
---@param second allot.Solution
---@return allot.Solution better the first, unless the second is better
function Incumbent:better(first, second)
  local first_is_within = self.stopping:is_within(first)
  if first_is_within ~= self.stopping:is_within(second) then return first_is_within and first or second end
  if first.regret == math.huge and second.value > first.value then return second end
  return second.regret < first.regret and second or first
end

---@private
---@param effort allot.SolveOptions
---@return allot.Solution
function Incumbent:solve(effort)
  local chosen = { solver = self.options.solver, engine = self.options.engine, seed = self.options.seed }
  local solution = self.samples:minimax(schema.merge(chosen, effort))
  if solution.interrupted then self.stopping:halt("interrupted") end
  return solution
end

---@private
---@return allot.Solution?
function Incumbent:audit_standing()
  if not self.standing then return nil end
  -- With several resources, no sample may lie below an amount in force, or that amount may crash.
  local is_known, allocation = pcall(self.samples.hand_out, self.samples, self.standing)
  if not is_known then return nil end
  local _, _, solution = self.samples:max_regret(allocation, { engine = self.options.engine })
  return solution
end

---@return boolean found some split is known to meet the limits
function Incumbent:meets_limits() return self.ledger.promises:has_split() end

---The split for one round, without a floor.
---@return allot.Solution
function Incumbent:split()
  local stopping = self.stopping
  local standing = self:audit_standing()
  self.keeps_standing = standing and stopping:is_within(standing)
  if self.keeps_standing then return standing end

  local hurried = stopping:halted() ~= nil -- Any sound answer will do.
  local solution = self:solve { quick = true, solver = hurried and "auto" or nil }
  if standing then solution = self:better(standing, solution) end
  self:pace_by(solution)
  if hurried or self.options.solver ~= "auto" or stopping:is_within(solution) then return solution end
  local tolerance = stopping:tolerance_of(solution)
  if solution.regret > WITHIN_SIGHT * tolerance then return solution end
  return self:better(solution, self:solve { quick = true, target = tolerance })
end

---The last split, or a better one that a full search finds, with its floor.
---@param last allot.Solution
---@param hurried boolean then the last split will do
---@return allot.Solution
function Incumbent:conclude(last, hurried)
  if hurried then return last end
  local thorough = self:solve {}
  local solution = self.keeps_standing and last or self:better(last, thorough)
  return schema.merge(solution, {
    regret_floor = math.min(thorough.regret_floor, solution.regret),
    optimal = thorough.optimal and solution.regret <= thorough.regret * ROUNDING,
  })
end

---Raises if the amounts are no allocation of these samples.
---@param amounts allot.Allocation
---@return allot.Solution? solution nil if a dip could make it untrue
function Incumbent:audit(amounts)
  if self.ledger:has_dips() then return nil end
  local _, _, solution = self.samples:max_regret(amounts)
  return solution
end

return Incumbent
