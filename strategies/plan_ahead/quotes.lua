-- Works out what settling a workload would cost at each allowance that is worth trying.
local bins = require "plan_ahead.bins"
local slack = require "plan_ahead.slack"

local quotes = {}

-- With up to this many open bins, the allowance that just settles each of them is tried.
local FEW_OPEN_BINS = 8
-- The other allowances that are tried are at least this many units apart.
local LEAST_SPACING = 8
-- They grow by this factor, or by the coarser one among many workloads, to keep the knapsack small.
local GROWTH, GROWTH_AMONG_MANY = 1.2, 1.6
-- From this many samples on, quotes take most of a round. Keeping them sooner would cost a few queries for little gain.
local MANY_SAMPLES = 4000
-- Then a workload among many keeps its quote until it has a new sample, or the price or the unit moves by these shares.
local MOST_PRICE_DRIFT, MOST_UNIT_DRIFT = 0.004, 0.05

local ceil, floor, max, min = math.ceil, math.floor, math.max, math.min

---@alias Levels { least: number, most: integer } the range of allowances to try, in units

---@class Quote
---@field levels integer[] allowances in units, rising
---@field costs number[] at each of them, falling
---@field samples integer of the workload, when it was made
---@field price number
---@field lowest number like `highest`, of the workload
---@field highest number
---@field unit number

---@param overshoot number
---@param unit number
---@param highest integer
---@return integer level the least that covers it, or else the highest
local function level_for(overshoot, unit, highest) return max(1, ceil(min(highest, overshoot / unit))) end

---The cost falls in steps: at each bin's overshoot, and in between as fewer pieces do.
---@param open PlannedBin[]
---@param unit number
---@param tried Levels
---@param growth number
---@return integer[] levels rising; some may repeat
local function levels_to_try(open, unit, tried, growth)
  local levels, most = {}, 0
  for j, bin in ipairs(open) do
    if #open <= FEW_OPEN_BINS then levels[j] = level_for(bin.overshoot, unit, tried.most) end
    if bin.overshoot > most then most = bin.overshoot end
  end
  local settles_all = level_for(most, unit, tried.most)
  local level = 1
  while level < settles_all do
    local next_level = max(level + LEAST_SPACING, floor(level * growth))
    -- One level is no higher than the least, so that the workloads' lowest levels fit the budget together.
    if next_level > tried.least then levels[#levels + 1] = level end
    level = next_level
  end
  levels[#levels + 1] = settles_all
  table.sort(levels)
  return levels
end

---Adds what settling one bin costs at each level.
---@param view allot.View
---@param workload PlannedWorkload
---@param bin PlannedBin
---@param allowances number[] rising
---@param costs number[]
local function add_costs(view, workload, bin, allowances, costs)
  local pieces_within = bins.pieces_by_allowance(workload, bin)
  local overshoot, cost, is_concave = bin.overshoot, bin.cost, workload.shape == "concave"
  local steps, queries = (bin.high - bin.low) / view.step, math.huge
  for k = 1, #allowances do
    if allowances[k] >= overshoot then return end
    -- A larger allowance never needs more queries, and until it settles the bin it needs one.
    if queries > 1 then
      local count = pieces_within(allowances[k])
      if count > steps then count = steps end
      -- Of a concave bin's halves, only the one with the peak needs halving again.
      queries = ceil(is_concave and math.log(count, 2) or count - 1)
    end
    costs[k] = costs[k] + cost * queries
  end
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param unit number of the budget
---@param tried Levels
---@return Quote
function quotes.make(view, plan, workload, unit, tried)
  local open = slack.open_bins(view, plan, workload)
  local levels = levels_to_try(open, unit, tried, plan.many and GROWTH_AMONG_MANY or GROWTH)
  local allowances, costs = {}, {}
  for k = 1, #levels do
    allowances[k], costs[k] = levels[k] * unit, 0
  end
  for _, bin in ipairs(open) do
    add_costs(view, workload, bin, allowances, costs)
  end
  local quote = { levels = {}, costs = {}, samples = #workload.bins + 1, price = plan.price, unit = unit }
  quote.lowest, quote.highest = workload.lowest, workload.highest
  for k = 1, #levels do
    if costs[k] ~= costs[k - 1] then
      quote.levels[#quote.levels + 1] = levels[k]
      quote.costs[#quote.costs + 1] = costs[k]
    end
  end
  return quote
end

---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param unit number
---@param quote? Quote from an earlier round
---@return boolean
function quotes.still_stands(view, plan, workload, unit, quote)
  if not (quote and plan.many) or view.samples.size < MANY_SAMPLES then return false end
  if workload.shape == "concave" then return false end -- Its overshoots move with the allocation too.
  return quote.samples == view.samples:count(workload.name)
    and quote.lowest == workload.lowest
    and quote.highest == workload.highest
    and math.abs(quote.price - plan.price) <= MOST_PRICE_DRIFT * plan.price
    and math.abs(quote.unit - unit) <= MOST_UNIT_DRIFT * unit
end

return quotes
