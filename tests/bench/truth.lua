-- A generated case's true curves, and what other methods make of them. None of this uses the draws.
local allot = require "allot"
local json = require "allot.base.json"
local process = require "support.process"
local scratch = require "support.scratch"

local Truth = {}
Truth.__index = Truth

function Truth.new(scenario)
  local names, curves = {}, {}
  for i, workload in ipairs(scenario.workloads) do
    names[i], curves[i] = workload.name, {}
    for amount = 0, math.min(workload.max, scenario.capacity) do
      curves[i][amount + 1] = workload.utility(amount)
    end
  end
  return setmetatable({ capacity = scenario.capacity, names = names, curves = curves }, Truth)
end

function Truth:value_of(allocation)
  local value = 0
  for i, name in ipairs(self.names) do
    value = value + self.curves[i][allocation[name] + 1]
  end
  return value
end

-- The knapsack over every amount of every curve.
function Truth:optimum()
  local samples = allot.samples { capacity = self.capacity, workloads = self.names }
  for i, curve in ipairs(self.curves) do
    for k, utility in ipairs(curve) do
      if k == 1 or utility > curve[k - 1] then samples:add(self.names[i], k - 1, utility) end
    end
  end
  local best = samples:best_value { quick = true }
  assert(not best.at_work_limit)
  return self:value_of(best.allocation)
end

-- What the best split of evenly spaced answers truly earns. `disturb` turns a utility into an answer.
function Truth:by_sweep(points_each, disturb)
  local samples = allot.samples { capacity = self.capacity, workloads = self.names }
  for i, curve in ipairs(self.curves) do
    for k = 0, points_each - 1 do
      local amount = (#curve - 1) * k // (points_each - 1)
      local utility = curve[amount + 1]
      samples:add(self.names[i], amount, disturb and disturb(utility) or utility)
    end
  end
  return self:value_of(samples:best_value().allocation)
end

function Truth:by_even_split()
  local even = {}
  for _, name in ipairs(self.names) do
    even[name] = self.capacity // #self.names
  end
  return self:value_of(even)
end

-- What TPE's best trial truly earns, and the optimum by dynamic programming.
function Truth:by_tpe(trials, seed, noise)
  local problem = { curves = self.curves, capacity = self.capacity, trials = trials, seed = seed, noise = noise }
  local path = scratch.write("problem.json", json.encode(problem))
  local tpe = process.run { "/usr/bin/python3", "tests/bench/tpe.py", path }
  local optimum, by_tpe = tpe.out:match("^(%S+) (%S+)")
  return assert(tonumber(by_tpe), tpe.err), tonumber(optimum)
end

-- A table's cell: the mean and the worst of one method's losses, in percent.
function Truth.loss_cell(losses_by_case, method)
  local sum, worst = 0, 0
  for _, losses in ipairs(losses_by_case) do
    sum, worst = sum + losses[method], math.max(worst, losses[method])
  end
  return ("%.2f%% (%.2f%%)"):format(sum / #losses_by_case, worst)
end

return Truth
