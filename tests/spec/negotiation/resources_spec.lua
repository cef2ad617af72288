local allot = require "allot"
local expect = require "support.expect"
local schema = require "allot.base.schema"

local STEP = { cpu = 0.5, memory = 64 }

-- A random surface on which more never hurts, by steps of cpu and of memory.
local function random_surface(random, size)
  local surface = {}
  for c = 0, size do
    surface[c] = {}
    for m = 0, size do
      local below = math.max(c > 0 and surface[c - 1][m] or 1, m > 0 and surface[c][m - 1] or 1)
      surface[c][m] = below + (random() < 0.4 and 3 * random() or 0)
    end
  end
  return surface
end

-- The best total, by a table over both capacities. A cell that is false cannot be used.
local function optimum(surfaces, cpu, memory)
  local best = { [0] = 0 }
  for _, surface in pairs(surfaces) do
    local extended = {}
    for spent, total in pairs(best) do
      for c, row in pairs(surface) do
        for m, utility in pairs(row) do
          local key = spent + 100 * c + m
          if utility and key // 100 <= cpu and key % 100 <= memory then
            extended[key] = math.max(extended[key] or -math.huge, total + utility)
          end
        end
      end
    end
    best = extended
  end
  local most
  for _, total in pairs(best) do
    most = math.max(most or total, total)
  end
  return most
end

-- Gives a scenario, its true optimum, and a function for an allocation's true value.
local function random_case(seed, features)
  local random, surfaces, workloads = allot.random(seed), {}, {}
  local cpu, memory = random(2, 9), random(2, 9)
  for i = 1, random(1, 4) do
    local name, size = "w" .. i, random(1, 5)
    local surface, weight, minimize = random_surface(random, size), 0.5 + random(), random() < 0.3
    local needed = features.crashes and random(0, math.min(2, size)) or 0
    for _, row in pairs(surface) do
      for m = 0, needed - 1 do
        row[m] = false
      end
    end
    local noise = features.noise and 0.2 * random() or 0
    surfaces[name] = surface
    workloads[i] = {
      name = name,
      max = { cpu = size * STEP.cpu, memory = size * STEP.memory },
      weight = weight,
      minimize = minimize,
      noise = noise,
      utility = function(amount)
        local utility = surface[amount.cpu / STEP.cpu][amount.memory // STEP.memory]
        amount.cpu = "spoilt" -- It is the function's own copy.
        if not utility then return nil, "out of memory" end
        return utility / weight * (minimize and -1 or 1) + noise * 0.999 * (2 * random() - 1)
      end,
    }
  end
  local function value_of(allocation)
    local value, cpu_left, memory_left = 0, cpu, memory
    for name, amount in pairs(allocation) do
      local c, m = amount.cpu / STEP.cpu, amount.memory // STEP.memory
      value = value + assert(surfaces[name][c][m], "an amount that crashes was handed out")
      cpu_left, memory_left = cpu_left - c, memory_left - m
    end
    assert(cpu_left >= 0 and memory_left >= 0, "the allocation is over the capacity")
    return value
  end
  local scenario =
    { capacity = { cpu = cpu * STEP.cpu, memory = memory * STEP.memory }, step = STEP, workloads = workloads }
  return scenario, optimum(surfaces, cpu, memory), value_of
end

local function pair(own, settings)
  local workloads = {}
  for i, name in ipairs { "a", "b" } do
    local function utility(amount) return i * math.sqrt(amount.cpu * amount.memory) end
    workloads[i] = schema.merge({ name = name, utility = utility }, own or {})
  end
  return schema.merge({ capacity = { cpu = 6, memory = 6 }, workloads = workloads }, settings or {})
end

describe("a run over several resources", function()
  it("never loses more than its regret, with noise, jobs and budgets, and either engine", function()
    for seed = 1, 120 do
      local scenario, best, value_of = random_case(seed, { noise = seed % 2 == 0 })
      local result = allot.negotiate(scenario, {
        strategy = seed % 3 == 0 and "widest-corner" or nil,
        engine = seed % 10 == 0 and "glpk" or nil,
        jobs = 1 + seed % 3,
        max_queries = seed % 4 == 0 and 10 or nil,
      })
      assert.is_nil(result.error, seed)
      local value = value_of(result.allocation)
      assert.is_true(result.consistent and result.value <= value + 1e-9 and best - value <= result.regret + 1e-9, seed)
      if seed % 2 == 1 then assert.is_true(result.certified, seed) end
    end
  end)

  it("finds its way around crashes, or says that no split can", function()
    local impossible = 0
    for seed = 1, 120 do
      local scenario, best, value_of = random_case(seed, { crashes = true })
      local result = allot.negotiate(scenario, { jobs = 1 + seed % 2 })
      if best then
        assert.is_true(result.certified, seed .. " " .. tostring(result.error))
        assert.is_true(best - value_of(result.allocation) <= result.regret + 1e-9, seed)
      else
        impossible = impossible + 1
        expect.contains(result.error, "no split fits the capacity without giving some workload an amount that fails")
      end
    end
    assert.is_true(impossible > 0)
  end)

  it("is not harmed by a strategy that changes the amounts in its view", function()
    local function choose(view)
      local workload = view.workloads[1]
      local amounts = { view.allocation.a, view.witness.a, view.capacity, view.step, workload.min, workload.ceiling }
      table.insert(amounts, view.samples:points("a")[1].amount)
      for _, amount in ipairs(amounts) do
        amount.cpu = "spoilt"
      end
      return {}
    end
    assert.is_true(allot.negotiate(pair(), { strategy = { resources = "any", choose = choose } }).certified)
  end)

  it("stops when the highest corner fails", function()
    local result = allot.negotiate(pair { utility = function() return nil, "broken" end })
    expect.contains(result.error, "at cpu 6, memory 6 failed: broken")
  end)

  it("takes a failed_answer for a crash, and charges a cost by amount", function()
    local result = allot.negotiate(pair {
      failed_answer = 0,
      cost = function(amount) return 1 + amount.cpu end,
      utility = function(amount)
        if amount.memory < 2 then return nil, "out of memory" end
        return amount.cpu + 5
      end,
    })
    local cost = 0
    for _, sample in ipairs(result.samples) do
      cost = cost + 1 + sample.amount.cpu
    end
    assert.same({ true, 16, cost }, { result.certified, result.value, result.cost })
  end)

  it("names a dip by two amounts of which one is at or below the other", function()
    local negotiation = allot.negotiation(pair())
    negotiation:tell("a", { cpu = 1, memory = 5 }, 9)
    negotiation:tell("a", { cpu = 2, memory = 1 }, 1)
    assert.is_true(negotiation:result().consistent)
    negotiation:tell("a", { cpu = 3, memory = 5 }, 4)
    expect.warning(negotiation:result(), "9 at cpu 1, memory 5, but 4 at cpu 3, memory 5")
  end)

  it("gives up when declared noise keeps the tolerance out of reach", function()
    local result = allot.negotiate(pair({ noise = "20%" }, { capacity = { cpu = 40, memory = 40 } }))
    assert.equal("exhausted", result.stopped)
    expect.warning(result, "the noise alone leaves a regret")
  end)

  it("refuses what does not go with its capacity, and names the cause", function()
    local function refused(scenario, words)
      expect.error(function() allot.negotiate(scenario) end, words)
    end
    refused(pair { min = 1 }, 'workload "a": min must be a table such as { cpu = ..., memory = ... }')
    refused(pair(nil, { step = 2 }), "the step must be a table")
    refused(pair { max = { cpus = 1 } }, 'max has no resource "cpus"; did you mean "cpu"?')
    refused(pair { min = { memory = 4 } }, "the minimums of memory add up to 8, more than the capacity of 6")
    refused(pair(nil, { capacity = { a = 1, b = 1, c = 1, d = 1, e = 1 } }), "1 to 4 resources, not 5")
    refused(pair(nil, { capacity = { amount = 1 } }), '"amount" cannot name a resource')
    refused(
      pair({ min = { cpu = 1 } }, { capacity = 6 }),
      "min is a table by resource, so the capacity must be one too"
    )
    refused(pair { shape = "concave" }, 'the shape "concave" is for one resource')
    refused(pair(nil, { solver = "exact" }), 'the solver "exact" handles only one resource')
    refused(pair(nil, { strategy = "plan-ahead" }), 'strategy "plan-ahead" handles only one resource')
    refused(pair(nil, { capacity = 6, strategy = "rule-out" }), "needs a capacity that is a table")
    expect.error(function() allot.negotiation(pair()):tell("a", { cpu = 1 }, 1) end, 'lacks the resource "memory"')
  end)
end)
