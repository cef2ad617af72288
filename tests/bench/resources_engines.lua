-- Max regret over two resources, beside GLPK and CBC on the same program.
local allot = require "allot"
local cases = require "bench.cases"
local lp_export = require "allot.curves.lp_export"
local process = require "support.process"
local scratch = require "support.scratch"
local text = require "allot.base.text"

local LIMIT = 10 -- Seconds for each outside solver.
local AGREEMENT = 1e-4 -- They print few digits.

-- Each workload is sampled with nothing, with its most, and at random amounts between.
local function sampled(family, grid, workloads, each)
  local scenario, random, names =
    allot.generate { family = family, grid = grid, workloads = workloads }, allot.random(1), {}
  for i, workload in ipairs(scenario.workloads) do
    names[i] = workload.name
  end
  local step = scenario.step
  local samples = allot.samples { capacity = scenario.capacity, step = step, workloads = names }
  for _, workload in ipairs(scenario.workloads) do
    local most, seen = workload.max, {}
    local function add(cpu, memory)
      local amount, key = { cpu = cpu, memory = memory }, cpu .. "," .. memory
      if not seen[key] then samples:add(workload.name, amount, workload.utility(amount)) end
      seen[key] = true
    end
    add(0, 0)
    add(most.cpu, most.memory)
    while samples:count(workload.name) < each do
      add(random(most.cpu // step.cpu) * step.cpu, random(most.memory // step.memory) * step.memory)
    end
  end
  return samples
end

-- The time of an outside solver. Its solution may not beat our bound, and its optimum may not be below our witness.
local function outside(command, value, optimal, ours)
  local seconds, child = cases.seconds(process.run, command)
  local found, finished = tonumber(child.out:match(value)), child.out:find(optimal, 1, true)
  assert(not found or found <= ours.regret * (1 + AGREEMENT), command[1] .. " beats the bound")
  if not finished then return ("over %d s"):format(LIMIT) end
  assert(found >= ours.witness_regret * (1 - AGREEMENT), command[1] .. " misses the witness")
  return text.duration(seconds)
end

local function engines(row)
  row("Family, grid, workloads × samples", "Corners", "allot", "Bound above the witness", "glpsol", "cbc")
  for _, case in ipairs {
    { "bottleneck", "medium", 4, 30 },
    { "threshold", "medium", 10, 60 },
    { "tradeoff", "medium", 10, 200 },
    { "tradeoff", "fine", 10, 200 },
    { "bottleneck", "fine", 100, 60 },
    { "tradeoff", "fine", 100, 100 },
  } do
    local samples, corners = sampled(table.unpack(case)), 0
    for _, name in ipairs(samples.names) do
      corners = corners + #samples:corners(name)
    end
    local allocation = samples:best_value().allocation
    local _, _, ours = samples:max_regret(allocation)
    local program = scratch.write("witness.lp", lp_export(samples, allocation))
    row(
      ("%s, %s, %d × %d"):format(table.unpack(case)),
      text.amount(corners),
      text.duration(cases.typical_seconds(function() samples:max_regret(allocation) end)),
      ours.witness_regret == ours.regret and "0" or ("%.3f%%"):format(100 * (1 - ours.witness_regret / ours.regret)),
      outside({ "glpsol", "--lp", program, "--tmlim", tostring(LIMIT) }, ".*mip = +(%S+)", "INTEGER OPTIMAL", ours),
      outside(
        { "cbc", program, "sec", tostring(LIMIT), "solve" },
        "Objective value: +(%S+)",
        "Optimal solution found",
        ours
      )
    )
  end
end

return { { name = "engines", run = engines } }
