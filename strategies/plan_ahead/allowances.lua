-- Splits the tolerance into the workloads' allowances at the least cost, which is the very problem that allot solves.
local allot = require "allot"
local bins = require "plan_ahead.bins"
local slack = require "plan_ahead.slack"

-- However much of the tolerance is spoken for, the plan shares out at least that part over this.
local MOST_SPOKEN_FOR_OVER_BUDGET = 20
-- A plan aims at most this many times below today's regret, so that a tolerance of 0 still gives one.
local MOST_REGRET_OVER_BUDGET = 1000
-- The budget is counted in this many units for each workload.
local UNITS_PER_WORKLOAD = 100
-- No workload is tried with more units than this: ten even shares.
local MOST_UNITS = 10 * UNITS_PER_WORKLOAD
-- With up to this many open bins, the allowance that just settles each of them is tried.
local FEW_OPEN_BINS = 8
-- The other allowances that are tried are at least this many units apart.
local LEAST_SPACING = 8
-- They grow by this factor, or by the coarser one among many workloads, to keep the knapsack small.
local GROWTH, GROWTH_AMONG_MANY = 1.2, 1.6
-- Sharing out reads every bin, so the shares are kept until one sample in this many is new.
local SAMPLES_PER_NEW = 128

---@param view allot.View
---@param workload PlannedWorkload whose open bins are known
---@param allowance number
---@return number cost of settling every bin
local function cost_to_settle(view, workload, allowance)
  local cost = 0
  for _, bin in ipairs(workload.open) do
    if bin.overshoot > allowance then
      local count = math.min(bins.pieces(workload, bin, allowance), (bin.high - bin.low) / view.step)
      -- Of a concave bin's halves, only the one with the peak needs halving again.
      local queries = workload.shape == "concave" and math.log(count, 2) or count - 1
      cost = cost + bin.cost * math.ceil(queries)
    end
  end
  return cost
end

---The cost falls in steps: at each bin's overshoot, and in between as fewer pieces do.
---@param open PlannedBin[]
---@param unit number
---@param highest integer
---@param growth number
---@return table<integer, true> levels the allowances that are worth trying, in units
local function levels_to_try(open, unit, highest, growth)
  local levels = {}
  local settles_all = 1
  for _, bin in ipairs(open) do
    local settles_bin = math.max(1, math.ceil(math.min(highest, bin.overshoot / unit)))
    settles_all = math.max(settles_all, settles_bin)
    if #open <= FEW_OPEN_BINS then levels[settles_bin] = true end
  end
  levels[settles_all] = true
  local level = 1
  while level < settles_all do
    levels[level] = true
    level = math.max(level + LEAST_SPACING, math.floor(level * growth))
  end
  return levels
end

---@param view allot.View
---@param plan Plan
---@param unit number of the budget
---@return table<string, number> shares in units, by name
local function cheapest_shares(view, plan, unit)
  local workloads = plan.workloads
  local units = UNITS_PER_WORKLOAD * #workloads
  local highest = math.min(units, MOST_UNITS)
  local growth = plan.many and GROWTH_AMONG_MANY or GROWTH

  local names = {}
  for i, workload in ipairs(workloads) do
    names[i] = workload.name
  end
  local savings = allot.samples { capacity = units, workloads = names }
  for _, workload in ipairs(workloads) do
    local open = slack.open_bins(view, plan, workload)
    for level in pairs(levels_to_try(open, unit, highest, growth)) do
      savings:add(workload.name, level, -cost_to_settle(view, workload, level * unit))
    end
  end

  local shares = savings:spa(savings:best_value().allocation)
  local left = units
  for _, share in pairs(shares) do
    left = left - share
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
