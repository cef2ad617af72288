-- With cores and memory: how many queries the strategies take, and what those buy.
local Truth = require "bench.truth"
local allot = require "allot"
local cases = require "bench.cases"
local json = require "allot.base.json"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local text = require "allot.base.text"

-- These families played no part in choosing the constants of rule-out.
local FAMILIES = { "bottleneck", "threshold", "tradeoff" }
local FIRST_SEED, SEEDS, WORKLOADS, TOLERANCE = 1001, 3, 4, "2%"

local function each_seed(family, measure)
  local values = {}
  for k = 1, SEEDS do
    values[k] = measure(allot.generate { family = family, workloads = WORKLOADS, seed = FIRST_SEED + k - 1 }, k)
  end
  return values
end

local function queries(row)
  row("Queries (time for each)", table.unpack(FAMILIES))
  for _, strategy in ipairs { "rule-out", "widest-corner" } do
    local cells = {}
    for k, family in ipairs(FAMILIES) do
      local started, total = os.clock(), 0
      local counts = each_seed(family, function(scenario)
        local result = cases.run(scenario, { strategy = strategy, tolerance = TOLERANCE })
        assert(result.certified)
        total = total + result.queries
        return result.queries
      end)
      cells[k] = ("%.0f (%.1f ms)"):format(cases.geometric_mean(counts), 1000 * (os.clock() - started) / total)
    end
    row("`" .. strategy .. "`", table.unpack(cells))
  end
end

local function by_sweep(scenario, queries_each)
  local names, side, step = {}, math.ceil(math.sqrt(queries_each)), scenario.step
  for i, workload in ipairs(scenario.workloads) do
    names[i] = workload.name
  end
  local samples = allot.samples { capacity = scenario.capacity, step = step, workloads = names }
  for _, workload in ipairs(scenario.workloads) do
    local function along(resource, k) return workload.max[resource] // step[resource] * k // (side - 1) * step[resource] end
    for k = 0, side * side - 1 do
      local amount = { cpu = along("cpu", k // side), memory = along("memory", k % side) }
      samples:add(workload.name, amount, workload.utility(amount))
    end
  end
  return cases.value_of(scenario, samples:best_value().allocation)
end

-- Splits the cores with memory shared evenly, and then the memory with the cores as they came out.
local function by_turns(scenario)
  local allocation = {}
  for _, workload in ipairs(scenario.workloads) do
    allocation[workload.name] = { memory = scenario.capacity.memory // WORKLOADS }
  end
  for _, resource in ipairs { "cpu", "memory" } do
    local workloads = {}
    for i, workload in ipairs(scenario.workloads) do
      local function utility(amount)
        return workload.utility(schema.merge(allocation[workload.name], { [resource] = amount }))
      end
      workloads[i] = { name = workload.name, max = workload.max[resource], utility = utility }
    end
    local single = { capacity = scenario.capacity[resource], step = scenario.step[resource], workloads = workloads }
    for name, amount in pairs(allot.negotiate(single, { tolerance = TOLERANCE }).allocation) do
      allocation[name][resource] = amount
    end
  end
  return cases.value_of(scenario, allocation)
end

-- What TPE's best trial earns, and the optimum by dynamic programming.
local function by_tpe(scenario, trials, seed)
  local surfaces, step = {}, scenario.step
  for i, workload in ipairs(scenario.workloads) do
    surfaces[i] = {}
    for cpu = 0, workload.max.cpu, step.cpu do
      local utilities = {}
      for memory = 0, workload.max.memory, step.memory do
        table.insert(utilities, workload.utility { cpu = cpu, memory = memory })
      end
      table.insert(surfaces[i], utilities)
    end
  end
  local capacity = { scenario.capacity.cpu // step.cpu, scenario.capacity.memory // step.memory }
  local problem = json.encode { surfaces = surfaces, capacity = capacity, trials = trials, seed = seed }
  local tpe = process.run { "/usr/bin/python3", "tests/bench/tpe_surfaces.py", scratch.write("problem.json", problem) }
  local optimum, best = tpe.out:match("^(%S+) (%S+)")
  return assert(tonumber(best), tpe.err), tonumber(optimum)
end

local function true_losses(scenario, seed)
  local result = cases.run(scenario, { tolerance = TOLERANCE })
  local each, by_allot = math.ceil(result.queries / WORKLOADS), cases.value_of(scenario, result.allocation)
  local tpe, optimum = by_tpe(scenario, each, seed)
  assert(optimum - by_allot <= result.regret + 1e-9)
  local losses = {}
  for k, value in ipairs { by_allot, by_sweep(scenario, each), tpe, by_turns(scenario) } do
    losses[k] = 100 * math.max(0, optimum - value) / optimum
  end
  return losses
end

local function loss(row)
  row("True loss: mean (worst)", table.unpack(FAMILIES))
  local rows = {
    { "allot at " .. TOLERANCE },
    { "Even sweep, then its best split" },
    { "Optuna's TPE" },
    { "Cores first, then memory" },
  }
  for _, family in ipairs(FAMILIES) do
    local losses = each_seed(family, true_losses)
    for k, cells in ipairs(rows) do
      table.insert(cells, Truth.loss_cell(losses, k))
    end
  end
  for _, cells in ipairs(rows) do
    row(table.unpack(cells))
  end
end

local FINE_SCENARIO = [[
local scenario = require("allot").generate { family = %q, workloads = 100, seed = %d, grid = "fine" }
-- The same surfaces, on 64,000 by 262,144 steps for each workload.
scenario.step = { cpu = 1 / 8, memory = 1 / 16 }
return scenario]]

local function fine(row)
  row("100 workloads to 5%", "Queries", "Time", "Peak memory")
  for _, family in ipairs(FAMILIES) do
    local path = scratch.write("fine.lua", FINE_SCENARIO:format(family, FIRST_SEED))
    local _, seconds, memory = cases.command("run", path, "--tolerance", "5%")
    local result = json.decode(scratch.read(scratch.path("out")))
    assert(result.certified)
    row(family, text.amount(result.queries), text.duration(seconds), memory)
  end
end

return {
  { name = "resources-queries", run = queries },
  { name = "resources-loss", run = loss },
  { name = "resources-fine", run = fine },
}
