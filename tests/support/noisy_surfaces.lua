-- Three generated workloads over cores and memory, with Gaussian noise on every answer, and the truth about them.
local allot = require "allot"

local noisy_surfaces = {}

noisy_surfaces.families = { "bottleneck", "tradeoff", "threshold" }

local function tabulate(scenario, workload)
  local values, step = {}, scenario.step
  for cpu = 0, workload.max.cpu // step.cpu do
    values[cpu] = {}
    for memory = 0, workload.max.memory // step.memory do
      values[cpu][memory] = workload.utility { cpu = cpu * step.cpu, memory = memory * step.memory }
    end
  end
  return values
end

-- Tries every pair of amounts for the first two. The surfaces never fall, so the third takes what is left.
local function optimum_of(scenario)
  local first, second, third = table.unpack(scenario.workloads)
  first, second, third = tabulate(scenario, first), tabulate(scenario, second), tabulate(scenario, third)
  local cpus, memories = scenario.capacity.cpu // scenario.step.cpu, scenario.capacity.memory // scenario.step.memory
  local best = -math.huge
  for a = 0, math.min(#first, cpus) do
    for b = 0, math.min(#second, cpus - a) do
      local rest = third[math.min(#third, cpus - a - b)]
      for x = 0, math.min(#first[a], memories) do
        for y = 0, math.min(#second[b], memories - x) do
          best = math.max(best, first[a][x] + second[b][y] + rest[math.min(#rest, memories - x - y)])
        end
      end
    end
  end
  return best
end

-- Gives the scenario, and a function from an allocation to what it truly loses and earns.
function noisy_surfaces.new(family, grid, seed, noise)
  local spec = { family = family, grid = grid, workloads = 3, seed = seed }
  local exact, scenario = allot.generate(spec), allot.generate(spec)
  local random = allot.random(-seed) -- Not the stream that made the surfaces.
  for _, workload in ipairs(scenario.workloads) do
    local surface = workload.utility
    if noise == 0 then workload.noise = 0 end
    function workload.utility(amount)
      local normal = math.sqrt(-2 * math.log(1 - random())) * math.cos(2 * math.pi * random())
      return surface(amount) * (1 + noise * normal)
    end
  end
  local function judge(allocation)
    local value = 0
    for _, workload in ipairs(exact.workloads) do
      value = value + workload.utility(allocation[workload.name])
    end
    return optimum_of(exact) - value, value
  end
  return scenario, judge
end

return noisy_surfaces
