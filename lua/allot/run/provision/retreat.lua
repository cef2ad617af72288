-- Where to shrink to when the standing allocation no longer fits and no negotiation can be had.
local Ledger = require "allot.answers.ledger"
local Problem = require "allot.problem"
local schema = require "allot.base.schema"

---The workload on the samples that it has within what it holds, or nil if they do not start at its min.
---@param workload allot.Workload
---@param least integer
---@param held integer
---@param cache allot.Cache
---@param grid allot.Grid
---@return allot.Workload? workload
---@return table<integer, number>? answers by steps
local function on_samples(workload, least, held, cache, grid)
  local answers, most, count = {}, least, 0
  for _, entry in ipairs(cache:entries(workload.name)) do
    local steps = entry.answer and grid:steps(entry.amount)
    if steps and least <= steps and steps <= held then
      answers[steps] = entry.answer
      most = math.max(most, steps)
      count = count + 1
    end
  end
  if not answers[least] or count < 2 then return nil end
  return schema.merge(workload, { min = grid:amount(least), max = grid:amount(most) }), answers
end

---Nothing grows. Workloads with samples are solved for; the others give up their share in proportion.
---@param scenario allot.Scenario resolved
---@param grid allot.Grid
---@param holdings allot.Holdings
---@param cache allot.Cache
---@return allot.Allocation target the minimums, if even they do not fit
return function(scenario, grid, holdings, cache)
  local held, least, target = {}, {}, {}
  local spare, above_minimums = grid:floor(scenario.capacity), 0
  for i, workload in ipairs(scenario.workloads) do
    held[i] = grid:floor(holdings.amounts[workload.name] or holdings:most(workload.name))
    least[i] = math.min(held[i], grid:ceil(workload.min or 0))
    spare = spare - least[i]
    above_minimums = above_minimums + held[i] - least[i]
  end
  local kept_share = spare >= above_minimums and 1 or math.max(0, spare) / above_minimums
  local known, answers, left = {}, {}, grid:floor(scenario.capacity)
  for i, workload in ipairs(scenario.workloads) do
    local steps = least[i] + math.floor((held[i] - least[i]) * kept_share)
    if holdings.amounts[workload.name] or holdings.unsure[workload.name] then
      target[workload.name] = grid:amount(steps)
    end
    local sampled, its_answers = on_samples(workload, least[i], held[i], cache, grid)
    if sampled then
      known[#known + 1] = sampled
      answers[workload.name] = its_answers
    else
      left = left - steps
    end
  end
  if spare <= 0 or kept_share == 1 or not known[1] then return target end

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
  return schema.merge(target, allocation)
end
