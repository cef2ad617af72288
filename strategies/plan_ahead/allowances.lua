-- Splits the tolerance into the workloads' allowances at the least cost, which is the very problem that allot solves.
local allot = require "allot"
local bins = require "plan_ahead.bins"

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

---@param view allot.View
---@param workload PlannedWorkload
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
---@param workload PlannedWorkload
---@param unit number
---@param highest integer
---@param growth number
---@return table<integer, true> levels the allowances that are worth trying, in units
local function levels_to_try(workload, unit, highest, growth)
  local levels = {}
  local settles_all = 1
  for _, bin in ipairs(workload.open) do
    local settles_bin = math.max(1, math.ceil(math.min(highest, bin.overshoot / unit)))
    settles_all = math.max(settles_all, settles_bin)
    if #workload.open <= FEW_OPEN_BINS then levels[settles_bin] = true end
  end
  levels[settles_all] = true
  local level = 1
  while level < settles_all do
    levels[level] = true
    level = math.max(level + LEAST_SPACING, math.floor(level * growth))
  end
  return levels
end

---Gives each workload its allowance.
---@param view allot.View
---@param plan Plan
return function(view, plan)
  local workloads = plan.workloads
  local budget = math.max(
    view.tolerance - plan.spoken_for,
    plan.spoken_for / MOST_SPOKEN_FOR_OVER_BUDGET,
    view.regret / MOST_REGRET_OVER_BUDGET
  )
  local units = UNITS_PER_WORKLOAD * #workloads
  local unit = budget / units
  local highest = math.min(units, MOST_UNITS)
  local growth = plan.many and GROWTH_AMONG_MANY or GROWTH

  local names = {}
  for i, workload in ipairs(workloads) do
    names[i] = workload.name
  end
  local savings = allot.samples { capacity = units, workloads = names }
  for _, workload in ipairs(workloads) do
    for level in pairs(levels_to_try(workload, unit, highest, growth)) do
      savings:add(workload.name, level, -cost_to_settle(view, workload, level * unit))
    end
  end

  local shares = savings:spa(savings:best_value().allocation)
  local left = units
  for _, share in pairs(shares) do
    left = left - share
  end
  for _, workload in ipairs(workloads) do
    workload.allowance = unit * (shares[workload.name] + left / #workloads)
  end
end
