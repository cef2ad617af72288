-- What a negotiation has spent or promised, and whether it may start one more query.
local errors = require "allot.base.errors"
local text = require "allot.base.text"

---@class allot.Budget
---@field private queries integer that have started, whether or not they have ended
---@field private cost number of those
---@field private options allot.Options
local Budget = {}
Budget.__index = Budget

local ROUNDING = 1 + 1e-12 -- Ten queries at 0.1 fit a budget of 1.

---Raises if the end points alone are beyond the budget.
---@param options allot.Options
---@param end_points allot.Entry[]
---@return allot.Budget
function Budget.new(options, end_points)
  local cost = 0
  for _, entry in ipairs(end_points) do
    cost = cost + entry.cost
  end
  if #end_points > (options.max_queries or math.huge) then
    errors.raise("max_queries is %d, but the end points alone take %d queries", options.max_queries, #end_points)
  elseif cost > (options.max_cost or math.huge) * ROUNDING then
    local allowed, needed = text.amount(options.max_cost), text.figure(cost, 6)
    errors.raise("max_cost is %s, but the end points alone cost %s", allowed, needed)
  end
  return setmetatable({ options = options, queries = 0, cost = 0 }, Budget)
end

---@param queries integer
---@param cost number
function Budget:count_from(queries, cost)
  self.queries, self.cost = queries, cost
end

---@param entry allot.Entry
function Budget:commit(entry)
  self.queries = self.queries + 1
  self.cost = self.cost + entry.cost
end

---@param entry allot.Entry
---@param solution? allot.Solution where things stand
---@return allot.Objection? reason not to start it
function Budget:objection(entry, solution)
  local options = self.options
  if entry.end_point then return nil end
  if self.queries >= (options.max_queries or math.huge) then return "max_queries" end
  if self.cost + entry.cost > (options.max_cost or math.huge) * ROUNDING then return "max_cost" end
  if not options.price or not solution then return nil end
  local at_stake = solution.estimate and solution.estimate.expected_loss or solution.regret
  if at_stake < options.price * entry.cost then return "not_worth_asking" end
end

return Budget
