-- Where to shrink to when the standing allocation no longer fits and no negotiation can be had.
local Ledger = require "allot.answers.ledger"
local Problem = require "allot.problem"
local amounts = require "allot.base.amounts"
local schema = require "allot.base.schema"

---The workload on the samples that it has within what it holds, or nil if they cannot be solved for.
---@param workload allot.Workload
---@param least integer|allot.Steps
---@param held integer|allot.Steps
---@param cache allot.Cache
---@param grid allot.Grid|allot.Lattice
---@return allot.Workload? workload
---@return table<integer|allot.Steps, number>? answers by steps
local function on_samples(workload, least, held, cache, grid)
  local answers, most, count = {}, least, 0
  for _, entry in ipairs(cache:entries(workload.name)) do
    local steps = entry.answer and grid:steps(entry.amount)
    if steps and least <= steps and steps <= held then
      answers[steps] = entry.answer
      most = amounts.map(math.max, most, steps)
      count = count + 1
    end
  end
  if grid.resources then
    -- One sample shows an amount that does not crash, and a resource that is not short need not shrink to a sample.
    if count == 0 then return nil end
    most = held
  elseif not answers[least] or count < 2 then
    return nil
  end
  return schema.merge(workload, { min = grid:amount(least), max = grid:amount(most) }), answers
end

---@param capacity integer in steps of one resource
---@param least (integer|allot.Steps)[] by workload
---@param held (integer|allot.Steps)[]
---@param resource? string
---@return number share of what they hold above their minimums that fits; negative if even those do not
local function share_that_fits(capacity, least, held, resource)
  local spare, above_minimums = capacity, 0
  for i in ipairs(held) do
    spare = spare - amounts.part(least[i], resource)
    above_minimums = above_minimums + amounts.part(held[i], resource) - amounts.part(least[i], resource)
  end
  if spare < 0 then return -1 end
  return spare >= above_minimums and 1 or spare / above_minimums
end

---Nothing grows. Workloads with samples are solved for; the others give up their share in proportion.
---@param scenario allot.Scenario resolved
---@param grid allot.Grid|allot.Lattice
---@param holdings allot.Holdings
---@param cache allot.Cache
---@return allot.Allocation target the minimums, if even they do not fit
return function(scenario, grid, holdings, cache)
  local held, least, target = {}, {}, {}
  for i, workload in ipairs(scenario.workloads) do
    held[i] = grid:floor(holdings.amounts[workload.name] or holdings:most(workload.name))
    least[i] = amounts.map(math.min, held[i], grid:ceil(workload.min or 0))
  end
  local left, smallest_share = grid:floor(scenario.capacity), 1
  local kept_share = grid:each(function(_, resource)
    local share = share_that_fits(amounts.part(left, resource), least, held, resource)
    smallest_share = math.min(smallest_share, share)
    return math.max(0, share)
  end)
  local known, answers = {}, {}
  for i, workload in ipairs(scenario.workloads) do
    local steps = grid:each(function(_, resource)
      local low, high = amounts.part(least[i], resource), amounts.part(held[i], resource)
      return low + math.floor((high - low) * amounts.part(kept_share, resource))
    end)
    if holdings.amounts[workload.name] or holdings.unsure[workload.name] then
      target[workload.name] = grid:amount(steps)
    end
    local sampled, its_answers = on_samples(workload, least[i], held[i], cache, grid)
    if sampled then
      known[#known + 1] = sampled
      answers[workload.name] = its_answers
    else
      left = amounts.map(function(before, taken) return before - taken end, left, steps)
    end
  end
  if smallest_share < 0 or smallest_share == 1 or not known[1] then return target end

  local solved, allocation = pcall(function() -- A transform may fail here as it did in the negotiation.
    local problem = Problem.new({ capacity = grid:amount(left), step = grid.step, workloads = known }, true)
    local ledger = Ledger.new(problem)
    for _, workload in ipairs(problem.workloads) do
      for steps, answer in pairs(answers[workload.name]) do
        ledger:record(workload, steps, answer)
      end
    end
    return ledger.samples:minimax({ quick = true }).allocation
  end)
  if not solved then return target end
  return schema.merge(target, amounts.intern_all(allocation))
end
