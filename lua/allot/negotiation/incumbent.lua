-- Picks a negotiation's split from its samples, spending effort only where that may save a query.
local schema = require "allot.base.schema"
local percent = require "allot.base.percent"

---@class allot.Incumbent
---@field standing? allot.Allocation kept in preference to any other while it is within the tolerance
---@field interrupted? boolean a signal has cut a solve short
---@field private samples allot.Samples
---@field private options allot.Options
---@field private keeps_standing? boolean
local Incumbent = {}
Incumbent.__index = Incumbent

-- A deeper search is tried when the first allocation is within this factor of the tolerance.
local WITHIN_SIGHT = 1.1

---@param samples allot.Samples
---@param options allot.Options
---@return allot.Incumbent
function Incumbent.new(samples, options) return setmetatable({ samples = samples, options = options }, Incumbent) end

---@param solution { value: number }
---@return number tolerance as a utility
function Incumbent:tolerance(solution) return percent.of(self.options.tolerance, solution.value) end

---@param solution { value: number, regret: number }
---@return boolean
function Incumbent:is_within(solution) return solution.regret <= self:tolerance(solution) end

---@private
---@param first allot.Solution
---@param second allot.Solution
---@return allot.Solution better the first, unless the second is better
function Incumbent:better(first, second)
  if self:is_within(first) ~= self:is_within(second) then return self:is_within(first) and first or second end
  return second.regret < first.regret and second or first
end

---@private
---@param effort allot.SolveOptions
---@return allot.Solution
function Incumbent:solve(effort)
  local chosen = { solver = self.options.solver, engine = self.options.engine, seed = self.options.seed }
  local solution = self.samples:minimax(schema.merge(chosen, effort))
  self.interrupted = self.interrupted or solution.interrupted
  return solution
end

---The split for one round, without a floor.
---@param hurried boolean the negotiation has been halted, so any sound answer will do
---@return allot.Solution
function Incumbent:split(hurried)
  local samples = self.samples
  local standing = self.standing
    and select(3, samples:max_regret(samples:hand_out(self.standing), { engine = self.options.engine }))
  self.keeps_standing = standing and self:is_within(standing)
  if self.keeps_standing then return standing end
  local solution = self:solve { quick = true, solver = hurried and "auto" or nil }
  if standing then solution = self:better(standing, solution) end
  if hurried or self.options.solver ~= "auto" or self:is_within(solution) then return solution end
  local tolerance = self:tolerance(solution)
  if solution.regret > WITHIN_SIGHT * tolerance then return solution end
  return self:better(solution, self:solve { quick = true, target = tolerance })
end

---The last split, or a better one that a full search finds, with its floor.
---@param last allot.Solution
---@return allot.Solution
function Incumbent:conclude(last)
  local thorough = self:solve {}
  local solution = self.keeps_standing and last or self:better(last, thorough)
  return schema.merge(solution, {
    regret_floor = math.min(thorough.regret_floor, solution.regret),
    optimal = thorough.optimal and solution.regret <= thorough.regret * (1 + 1e-12),
  })
end

return Incumbent
