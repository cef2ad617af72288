-- What the best split earns at each size: between two proven bounds, or under confidence two estimated ones.
local Estimator = require "allot.answers.estimator"
local lists = require "allot.base.lists"
local percent = require "allot.base.percent"
local schema = require "allot.base.schema"
local statistics = require "allot.base.statistics"

---A gauge remembers what it has solved, so it holds only until the next answer.
---@class allot.Gauge
---@field lower fun(size: integer): number, allot.Solution? what a split is sure to earn, and that split
---@field upper fun(size: integer): number, allot.Solution? what none can beat, and the witness that may earn it

local gauges = {}

-- An audit has at least this many draws, and enough for the second number to lie beyond each quantile.
local FEWEST_AUDIT_DRAWS, DRAWS_IN_THE_TAIL = 400, 10

---@generic T
---@param solve fun(size: integer): T
---@return fun(size: integer): T
local function remembered(solve)
  local known = {}
  return function(size)
    if known[size] == nil then known[size] = solve(size) end
    return known[size]
  end
end

---@param samples allot.Samples
---@return integer steps that the lowest samples of one resource add up to; 0 for several, where the solver finds out
local function least_size(samples)
  if samples.grid.resources then return 0 end
  local total = 0
  for _, name in ipairs(samples.names) do
    total = total + samples.grid:floor(samples:points(name)[1].amount)
  end
  return total
end

---Only splits that are known to meet every limit count for the lower bound, and all that could for the upper.
---@param ledger allot.Ledger
---@param range allot.SizeRange
---@param options allot.Options
---@return allot.Gauge
function gauges.proven(ledger, range, options)
  local effort = { engine = options.engine, quick = true }
  local safe, rivals = ledger.promises and ledger.promises:outlook().safe or ledger.samples, ledger:rivals()
  local least_safe, least_rival = least_size(safe), least_size(rivals)
  local sure = remembered(function(size)
    if size < least_safe then return false end
    local samples = range:samples(safe, size)
    if range.resource and not samples:has_split() then return false end
    local solution = samples:best_value(effort)
    -- Where more has been seen to break a limit, only the samples that meet it may be handed out.
    if not range.resource and ledger.promises and ledger.promises:at_risk(solution.allocation)[1] then
      solution = select(3, samples:max_regret(samples:spa(solution.allocation), effort))
    end
    return solution
  end)
  local hope = remembered(function(size)
    if size < least_rival then return { value = -math.huge } end
    return range:samples(rivals, size):most_value(effort)
  end)
  return {
    lower = function(size)
      local solution = sure(size)
      if not solution then return -math.huge end
      return solution.value, solution
    end,
    upper = function(size) return hope(size).value, hope(size) end,
  }
end

---A claim about a share rests on two bounds, so each may fail half as often as the confidence allows.
---@param ledger allot.Ledger
---@param range allot.SizeRange
---@param options allot.Options
---@param is_thorough boolean judge each split on draws to which it was not fitted
---@return allot.Gauge
function gauges.estimated(ledger, range, options, is_thorough)
  local tail = (1 - percent.probability(options.confidence)) / 2
  local audit_draws = math.max(FEWEST_AUDIT_DRAWS, math.ceil(DRAWS_IN_THE_TAIL / tail))
  local weigh = remembered(function(size)
    local estimator = Estimator.new(range:ledger(ledger, size), options)
    local appraisal = estimator:appraise(estimator:update())
    local values, losses = appraisal.values, appraisal.losses
    if is_thorough then
      values, losses = estimator.draws:audit(appraisal.allocation, audit_draws)
    end
    local bests = {}
    for draw, value in ipairs(values) do
      bests[draw] = value + losses[draw]
    end
    local lower, upper = statistics.quantile(lists.copy(values), tail), statistics.quantile(bests, 1 - tail)
    return schema.merge(appraisal, { lower = lower, upper = upper })
  end)
  return {
    lower = function(size) return weigh(size).lower, weigh(size) end,
    upper = function(size) return weigh(size).upper, weigh(size) end,
  }
end

return gauges
