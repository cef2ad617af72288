-- Splits the tolerance into the workloads' allowances at the least cost, which is the very problem that allot solves.
local allot = require "allot"
local get_quotes = require "plan_ahead.quotes"

-- However much of the tolerance is spoken for, the plan shares out at least that part over this.
local MOST_SPOKEN_FOR_OVER_BUDGET = 20
-- A plan aims at most this many times below today's regret, so that a tolerance of 0 still gives one.
local MOST_REGRET_OVER_BUDGET = 1000
-- The budget is counted in this many units for each workload.
local UNITS_PER_WORKLOAD = 100
-- No workload is tried with more units than this: ten even shares.
local MOST_UNITS = 10 * UNITS_PER_WORKLOAD
-- Sharing out reads every bin, so the shares are kept until one sample in this many is new.
local SAMPLES_PER_NEW = 128

---@param quote Quote
---@param units integer
---@return integer level the highest that takes no more
local function level_within(quote, units)
  local k = #quote.levels
  while quote.levels[k] > units do
    k = k - 1
  end
  return quote.levels[k]
end

---@param view allot.View
---@param plan Plan
---@param unit number of the budget
---@return table<string, number> shares in units, by name
local function cheapest_shares(view, plan, unit)
  local workloads = plan.workloads
  local units = UNITS_PER_WORKLOAD * #workloads
  local quotes = get_quotes(view, plan, unit, math.min(units, MOST_UNITS))

  local names = {}
  for i, workload in ipairs(workloads) do
    names[i] = workload.name
  end
  local savings = allot.samples { capacity = units, workloads = names }
  for _, name in ipairs(names) do
    local levels, costs = quotes[name].levels, quotes[name].costs
    for k = 1, #levels do
      savings:add(name, levels[k], -costs[k])
    end
  end

  local shares, left = savings:best_value().allocation, units
  for name, share in pairs(shares) do
    shares[name] = level_within(quotes[name], share)
    left = left - shares[name]
  end
  for name, share in pairs(shares) do
    shares[name] = share + left / #workloads
  end
  return shares
end

---@class Sharing
---@field shares table<string, number>
---@field samples integer how many there were
---@field capacity number

---@param view allot.View
---@param plan Plan
---@param sharing? Sharing from an earlier round
---@return boolean
local function still_holds(view, plan, sharing)
  if not sharing or sharing.capacity ~= plan.capacity then return false end
  for _, workload in ipairs(plan.workloads) do
    if not sharing.shares[workload.name] then return false end
  end
  return math.abs(view.samples.size - sharing.samples) < view.samples.size // SAMPLES_PER_NEW
end

---Gives each workload its allowance.
---@param view allot.View
---@param plan Plan
return function(view, plan)
  local budget = math.max(
    view.tolerance - plan.spoken_for,
    plan.spoken_for / MOST_SPOKEN_FOR_OVER_BUDGET,
    view.regret / MOST_REGRET_OVER_BUDGET
  )
  local unit = budget / (UNITS_PER_WORKLOAD * #plan.workloads)
  if not still_holds(view, plan, view.state.sharing) then
    local shares = cheapest_shares(view, plan, unit)
    view.state.sharing = { shares = shares, samples = view.samples.size, capacity = plan.capacity }
  end
  for _, workload in ipairs(plan.workloads) do
    workload.allowance = unit * view.state.sharing.shares[workload.name]
  end
end
