local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function samples_of(capacity, curves)
  local samples = allot.samples { capacity = capacity, workloads = require("allot.base.schema").names(curves) }
  for name, points in pairs(curves) do
    for k = 1, #points, 2 do
      samples:add(name, points[k], points[k + 1])
    end
  end
  return samples
end

describe("the value of a single other workload", function()
  it("is that of its best sample that fits", function()
    for seed = 1, 50 do
      local random, utilities = allot.random(seed), { [2] = 0 }
      local samples = allot.samples { capacity = 30, workloads = { "a", "b" } }
      samples:add("a", 0, 0):add("b", 2, 0)
      for amount = 3, random(40) do
        if random(3) == 1 then
          utilities[amount] = amount + random(5) -- Some are dips.
          samples:add("b", amount, utilities[amount])
        end
      end
      local best = -math.huge
      for left = 0, 30 do
        best = math.max(best, utilities[left] or best)
        assert.same({ best }, samples:value_of_others("a", { 30 - left }))
      end
    end
  end)
end)

describe("a sample set", function()
  local samples
  before_each(function() samples = samples_of(100, { a = { 0, 0, 100, 7 }, b = { 0, 0, 40, 3, 100, 5 } }) end)

  it("forgets one workload's samples, dips and avoided amounts", function()
    samples:add("a", 50, -1):avoid("a", 60):best_value()
    samples:forget("a")
    assert.same({ 3, 0, 0 }, { samples.size, samples:count("a") })
    expect.error(function() samples:best_value() end, 'workload "a" has no samples')
    samples:add("a", 0, 0):add("a", 50, 4):add("a", 100, 6)
    assert.equal(7, samples:best_value().value)
    assert.same({ a = 60, b = 40 }, samples:hand_out { a = 60, b = 40 })
    expect.error(function() samples:read_only_twin():forget("a") end, "these samples are read only")
  end)

  it("bounds a curve by its neighbouring samples", function()
    assert.same({ 3, 5 }, { samples:bounds("b", 70) })
    assert.same({ 3, 3 }, { samples:bounds("b", 40) })
    assert.same(
      { workload = "b", low = 40, high = 100, lower = 3, upper = 5, gap = 2, rise = 2, middle = 70 },
      samples:bins("b")[2]
    )
    assert.same(samples:bins("b")[1], samples:bin("b", 40))
    assert.is_nil(samples:bin("b", 0))
  end)

  it("finds the max regret with either engine", function()
    for _, engine in ipairs { "knapsack", "glpk" } do
      local regret, witness = samples:max_regret({ a = 60, b = 40 }, { engine = engine })
      assert.equal(7, regret) -- a at 61 may earn 7, while b still earns up to 3 below 40.
      assert.equal(7, samples:pairwise_regret({ a = 60, b = 40 }, witness))
    end
  end)

  it("lists exhaustive pointwise allocations, and supports any other", function()
    local listed = {}
    for pointwise in samples:epas() do
      listed[#listed + 1] = pointwise
    end
    assert.same({ { a = 100, b = 0 }, { a = 0, b = 100 } }, listed)
    assert.same({ a = 0, b = 40 }, samples:spa { a = 55, b = 45 })
    assert.same({ 5, 3, 0, -math.huge }, samples:value_of_others("a", { 0, 60, 61, 101 }))
  end)

  it("is not changed by changes to its copy", function()
    samples:copy():add("a", 50, 6)
    assert.same({ 0, 7 }, { samples:bounds("a", 50) })
  end)

  it(
    "prints readably",
    function()
      assert.equal(
        "5 samples of 2 workloads, capacity 100\na: 0→0 100→7\nb: 0→0 40→3 100→5",
        tostring(samples)
      )
    end
  )

  it("names the argument that is wrong", function()
    for message, action in pairs {
      ['there is no workload "bb"; did you mean "b"?'] = function() samples:add("bb", 1, 1) end,
      ['the utility of workload "a" at 5 must be a number between -1e100 and 1e100, not NaN'] = function()
        samples:add("a", 5, 0 / 0)
      end,
      ["must be a multiple of the step, 1, not 0.5"] = function() samples:add("a", 0.5, 1) end,
      ["that amount has a sample already"] = function() samples:add("a", 100, 1) end,
      ["the amounts add up to 120, more than the capacity of 100"] = function() samples:max_regret { a = 60, b = 60 } end,
      ['the allocation has no amount for workload "b"'] = function() samples:max_regret { a = 60 } end,
      ['did you mean "exact"?'] = function() samples:minimax { solver = "exakt" } end,
      ["must put every workload on a sample"] = function() samples:extend { a = 1, b = 0 } end,
      ['workload "x" has no samples'] = function() allot.samples({ capacity = 1, workloads = { "x" } }):minimax() end,
      ['workload "x" needs a sample at its max, 9'] = function()
        allot.samples({ capacity = 9, workloads = { { name = "x", max = 9 } } }):add("x", 0, 0):minimax()
      end,
    } do
      expect.error(action, message)
    end
  end)

  it("counts fractional steps in exact decimals", function()
    local tenths = allot.samples { capacity = 0.7, step = 0.1, workloads = { "a", "b" } }
    tenths:add("a", 0, 0):add("a", 0.1 + 0.2, 3):add("b", 0, 0):add("b", 0.4, 4)
    assert.same({ a = 0.3, b = 0.4 }, tenths:minimax().allocation)
  end)
end)

describe("the corrections to the paper", function()
  it("1: a witness takes one bin for each workload, even the same bin of all", function()
    local samples = samples_of(9, { a = { 0, 0, 9, 1 }, b = { 0, 0, 9, 1 }, c = { 0, 0, 9, 1 } })
    assert.equal(3, (samples:max_regret({ a = 0, b = 0, c = 0 }, { engine = "glpk" })))
  end)

  it("2: a witness needs one step more than a bin's lower threshold", function()
    local samples = samples_of(10, { a = { 0, 0, 4, 0, 5, 9, 10, 20 }, b = { 0, 0, 4, 0, 5, 12, 10, 12 } })
    for _, engine in ipairs { "knapsack", "glpk" } do
      assert.equal(0, (samples:max_regret({ a = 5, b = 5 }, { engine = engine })))
    end
  end)

  it("3: the optimistic allocation may lose more than twice the widest gap", function()
    local line = { 0, 0, 12, 1 }
    local samples = samples_of(12, { a = line, b = line, c = line, d = line })
    assert.equal(3, samples:minimax({ solver = "exact" }).regret)
    assert.is_true(samples:minimax({ solver = "optimistic" }).regret >= 3)
  end)

  it("4: halving does not halve the regret of two unit steps", function()
    for _, bins in ipairs { 4, 8, 16 } do
      local samples = allot.samples { capacity = 64, workloads = { "a", "b" } }
      for amount = 0, 64, 64 // bins do
        samples:add("a", amount, amount >= 21 and 1 or 0):add("b", amount, amount >= 43 and 1 or 0)
      end
      assert.equal(1, samples:minimax({ solver = "exact" }).regret)
    end
  end)

  it("5: the optimum need not extend an exhaustive pointwise allocation", function()
    local samples =
      samples_of(100, { A = { 0, 0, 63, 1, 100, 11 }, B = { 0, 0, 14, 10, 100, 20 }, C = { 0, 0, 6, 1, 100, 11 } })
    assert.equal(11, (samples:max_regret { A = 0, B = 65, C = 35 }))
    assert.equal(11, samples:minimax({ solver = "exact" }).regret)
    local by_epa = samples:minimax { solver = "epa" }
    assert.same({ 20, false }, { by_epa.regret, by_epa.optimal })
  end)
end)

describe("thousands of samples of each curve", function()
  it("give a value no lower than a few of the same samples do", function()
    for seed = 1, 3 do
      local scenario = allot.generate { family = "datacenter", workloads = 6, seed = seed }
      local sparse = allot.negotiate(scenario, { tolerance = "0.5%" })
      local dense = allot.samples {
        capacity = scenario.capacity,
        workloads = require("allot.base.schema").names(sparse.allocation),
      }
      for _, workload in ipairs(scenario.workloads) do
        for amount = sparse.allocation[workload.name] % 4, workload.max, 4 do
          dense:add(workload.name, amount, workload.utility(amount))
        end
      end
      assert.is_true(dense:best_value().value >= sparse.value - 1e-9)
    end
  end)
end)

describe("a dip", function()
  it("is swapped before the regret is computed", function()
    local samples = samples_of(6, { A = { 0, 0, 2, 3, 4, 2, 6, 8 }, B = { 0, 0, 1, 7, 6, 9 } })
    assert.equal(2, (samples:max_regret { A = 5, B = 1 }))
    assert.same({ A = 2, B = 1 }, samples:hand_out { A = 5, B = 1 })
    assert.equal(5, (samples:max_regret { A = 2, B = 1 }))
    local best = samples:minimax { solver = "exact" }
    assert.same(best.allocation, samples:hand_out(best.allocation))
  end)
end)

describe("a long solve", function()
  -- Without pruning, the 16 workloads have more EPAs than any machine could visit.
  local endless = [[
    local allot = require "allot"
    local names = {}
    for i = 1, 16 do names[i] = "w" .. i end
    local samples = allot.samples { capacity = 16000, workloads = names }
    for i, name in ipairs(names) do
      for amount = 0, 2000, 100 + i do samples:add(name, amount, math.sqrt(amount * i)) end
    end
    local options = { solver = "epa", pruning = false }
  ]]

  it("serves timers meanwhile, works on a copy, and returns its best at the time limit", function()
    local samples, options = load(endless .. "return samples, options")()
    local before = samples:copy()
    local unlimited = allot.spawn(samples.minimax, samples, options)
    for _ = 1, 3 do
      allot.sleep(0.001)
      assert.is_false(unlimited:done())
    end
    unlimited:cancel()
    options.time_limit = 0.3
    local solve = allot.spawn(samples.minimax, samples, options)
    samples:add("w1", 1, 1e6)
    local best = solve:await()
    assert.near(before:max_regret(best.allocation), best.regret, 1e-9)
    assert.is_true(best.regret_floor <= before:minimax().regret + 1e-9)
  end)

  it("lets a plain Lua end while it runs, or just after a run", function()
    local paths = { LUA_PATH = "lua/?.lua;lua/?/init.lua;;", LUA_CPATH = "build/lib/?.so;;" }
    for _, ending in ipairs {
      "",
      "os.exit(0)",
      'allot.negotiate(allot.generate { family = "steps" })',
      'allot.worker { "true" }(1)',
    } do
      local script =
        scratch.write("s.lua", endless .. "allot.spawn(samples.minimax, samples, options) allot.sleep(0.01) " .. ending)
      expect.exit(process.run { "lua5.4", script, env = process.environment(paths) }, 0)
    end
  end)
end)
