-- Splits the tolerance into the workloads' allowances at the least cost, which is the very problem that allot solves.
local allot = require "allot"
local quotes = require "plan_ahead.quotes"

-- However much of the tolerance is spoken for, the plan shares out at least that part over this.
local MOST_SPOKEN_FOR_OVER_BUDGET = 20
-- The budget is counted in this many units for each workload.
local UNITS_PER_WORKLOAD = 100
-- No workload is tried with more units than this: ten even shares.
local MOST_UNITS = 10 * UNITS_PER_WORKLOAD
-- Among many, a quote reaches down only to the last share over this, since small allowances take longest to cost.
local MOST_FALL = 1.7
-- Sharing out reads every bin, so rounds of a few queries keep the shares until one sample in this many is new.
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

---What is kept between rounds.
---@class Sharing
---@field capacity number the plan's
---@field savings allot.Samples what each workload saves with each share: its quote's costs, negated
---@field quotes table<string, Quote> by name, like the next
---@field shares table<string, number> in units
---@field samples? integer how many there were when the shares were found

---@param plan Plan
---@return Sharing
local function new_sharing(plan)
  local names = {}
  for i, workload in ipairs(plan.workloads) do
    names[i] = workload.name
  end
  local savings = allot.samples { capacity = UNITS_PER_WORKLOAD * #names, workloads = names }
  return { capacity = plan.capacity, savings = savings, quotes = {}, shares = {} }
end

---@param plan Plan
---@param sharing? Sharing
---@return boolean suits it is for this capacity and these workloads
local function suits(plan, sharing)
  if not sharing or sharing.capacity ~= plan.capacity or #sharing.savings.names ~= #plan.workloads then return false end
  for _, workload in ipairs(plan.workloads) do
    if not sharing.shares[workload.name] then return false end
  end
  return true
end

---@param view allot.View
---@param plan Plan
---@param sharing Sharing
---@param unit number of the budget
local function renew_quotes(view, plan, sharing, unit)
  local most = math.min(sharing.savings.capacity, MOST_UNITS)
  for _, workload in ipairs(plan.workloads) do
    local name = workload.name
    if not quotes.still_stands(view, plan, workload, unit, sharing.quotes[name]) then
      local tried = { least = 1, most = most }
      if plan.many and sharing.shares[name] then tried.least = sharing.shares[name] / MOST_FALL end
      local quote = quotes.make(view, plan, workload, unit, tried)
      sharing.quotes[name] = quote
      sharing.savings:forget(name)
      for k, level in ipairs(quote.levels) do
        sharing.savings:add(name, level, -quote.costs[k])
      end
    end
  end
end

---@param sharing Sharing
---@return table<string, number> shares
local function cheapest_shares(sharing)
  local savings = sharing.savings
  local shares, left = savings:best_value().allocation, savings.capacity
  for name, share in pairs(shares) do
    shares[name] = level_within(sharing.quotes[name], share)
    left = left - shares[name]
  end
  for name, share in pairs(shares) do
    shares[name] = share + left / #savings.names
  end
  return shares
end

---Gives each workload its allowance.
---@param view allot.View
---@param plan Plan
return function(view, plan)
  local budget = math.max(plan.aim - plan.spoken_for, plan.spoken_for / MOST_SPOKEN_FOR_OVER_BUDGET)
  local unit = budget / (UNITS_PER_WORKLOAD * #plan.workloads)
  if not suits(plan, view.state.sharing) then view.state.sharing = new_sharing(plan) end
  local sharing, samples = view.state.sharing, view.samples.size
  local is_recent = sharing.samples and math.abs(samples - sharing.samples) < samples // SAMPLES_PER_NEW
  if plan.many or not is_recent then
    renew_quotes(view, plan, sharing, unit)
    sharing.shares, sharing.samples = cheapest_shares(sharing), samples
  end
  for _, workload in ipairs(plan.workloads) do
    workload.allowance = unit * sharing.shares[workload.name]
  end
end
