local allot = require "allot"
local oracle = require "support.oracle"
local random_stream = require "allot.base.random"
local scratch = require "support.scratch"

local PROBLEMS = tonumber(os.getenv("ALLOT_PROBLEMS")) or 60
local ROUNDING = 1e-9

local function random_scenario(seed, widest)
  local random = random_stream(seed)
  local capacity, curves, workloads = random(0, 2 * widest), {}, {}
  for i = 1, random(1, widest > 10 and 5 or 3) do
    local least = random() < 0.3 and random(1, 3) or 0
    local most, name = least + random(0, widest), "w" .. i
    local shape = i > 1 and ({ "monotone", "concave" })[random(4)] or "peaked"
    local curve = oracle.random_peak(random, least, most)
    if shape ~= "peaked" then curve = oracle.random_curve(random, least, most, shape == "concave") end
    local noise, sign = random() < 0.5 and 0 or 1.5 * random(), random() < 0.3 and -1 or 1
    capacity, curves[name] = capacity + least, curve
    workloads[i] = {
      name = name,
      min = least,
      max = most,
      shape = shape,
      noise = noise,
      minimize = sign < 0,
      utility = function(amount) return sign * curve[amount] + 0.999 * noise * random(-1, 1) end,
    }
  end
  return { capacity = capacity, workloads = workloads }, curves, random
end

local function each_split(workloads, capacity, visit, split, place)
  split, place = split or {}, place or 1
  local workload = workloads[place]
  if not workload then return visit(split) end
  for amount = workload.min, math.min(workload.max, capacity) do
    split[workload.name] = amount
    each_split(workloads, capacity - amount, visit, split, place + 1)
  end
end

local function scalability(contention, coherency)
  return function(threads) return threads / (1 + contention * (threads - 1) + coherency * threads * (threads - 1)) end
end

local function alone(utility, fields)
  local workload = { name = "db", min = 1, max = 256, shape = "peaked", utility = utility }
  for field, value in pairs(fields or {}) do
    workload[field] = value
  end
  return { capacity = 256, workloads = { workload } }
end

local function samples_of(utilities, capacity)
  local samples = allot.samples { capacity = capacity, workloads = { { name = "db", shape = "peaked" } } }
  for _, pair in ipairs(utilities) do
    samples:add("db", pair[1], pair[2])
  end
  return samples
end

local function said(result) return (tostring(result) .. " " .. table.concat(result.warnings, " ")):gsub("%s+", " ") end

describe("a peaked curve", function()
  it("never loses more than the regret that a run reports", function()
    local strategies = { "plan-ahead", "widest-gap", "heuristic-split", "halve-all-bins", "random", "witness-only" }
    local bounded = 0
    for seed = 1, PROBLEMS do
      local scenario, curves, random = random_scenario(seed, 40)
      local budget = random() < 0.4 and 2 * #scenario.workloads + random(0, 25) or nil
      local result = allot.negotiate(
        scenario,
        { tolerance = 3 * random(), max_queries = budget, strategy = strategies[random(#strategies)], jobs = random(3) }
      )
      local label = "seed " .. seed
      assert.is_nil(result.error, label)
      assert.is_true(result.consistent, label)
      local loss = oracle.loss(curves, scenario.capacity, result.allocation)
      assert.is_true(result.value <= oracle.optimum(curves, scenario.capacity) - loss + ROUNDING, label)
      if result.regret then
        bounded = bounded + 1
        assert.is_true(loss <= result.regret + ROUNDING, label)
      else
        assert.equal("max_queries", result.stopped, label)
        assert.is_false(result.certified, label)
      end
    end
    assert.is_true(bounded > PROBLEMS / 2)
  end)

  it("bounds every amount and every split, past the peak too, and none has a regret below the floor", function()
    for seed = 1, PROBLEMS do
      local scenario, curves, random = random_scenario(seed, 8)
      local declared = {}
      for i, workload in ipairs(scenario.workloads) do
        declared[i] = { name = workload.name, shape = workload.shape }
      end
      local samples, label = allot.samples { capacity = scenario.capacity, workloads = declared }, "seed " .. seed
      for _, workload in ipairs(scenario.workloads) do
        local curve, name = curves[workload.name], workload.name
        for amount = workload.min, workload.max do
          if amount == workload.min or amount == workload.max or random() < 0.75 then
            local truth = curve[amount]
            samples:add(name, amount, truth - workload.noise * random(), truth + workload.noise * random())
          end
        end
        for amount = workload.min, workload.max do
          local lower, upper = samples:bounds(name, amount)
          assert.is_true(lower - ROUNDING <= curve[amount] and curve[amount] <= upper + ROUNDING, label)
        end
      end
      local optimum = oracle.optimum(curves, scenario.capacity)
      local floor = samples:minimax({ solver = seed % 2 == 0 and "exact" or "auto" }).regret_floor
      each_split(scenario.workloads, scenario.capacity, function(split)
        local regret, value = samples:max_regret(split), 0
        for name, amount in pairs(split) do
          value = value + curves[name][amount]
        end
        assert(optimum - value <= regret + ROUNDING, label)
        assert(floor <= regret + ROUNDING, label)
      end)
    end
  end)

  it("is certified to 1% in 25 queries when it follows the scalability law over 256 threads", function()
    for _, contention in ipairs { 0, 0.01, 0.05, 0.2 } do
      for _, coherency in ipairs { 0.00002, 0.0001, 0.001, 0.01, 0.1 } do
        local law = scalability(contention, coherency)
        local best = 0
        for threads = 1, 256 do
          best = math.max(best, law(threads))
        end
        for _, utility in ipairs { law, allot.models.usl { contention = contention, coherency = coherency } } do
          local result = allot.negotiate(alone(utility), { tolerance = "1%" })
          assert.is_true(result.certified)
          assert.is_true(result.queries <= 25)
          assert.is_true(law(result.allocation.db) >= 0.99 * best)
        end
      end
    end
  end)

  it("has no upper bound beside its best sample, and the falling side's lower bound beyond it", function()
    local samples = samples_of({ { 0, 1 }, { 10, 4 }, { 20, 6 }, { 30, 5 }, { 40, 2 } }, 40)
    assert.same({ 1, 4 }, { samples:bounds("db", 5) })
    assert.same({ 4, math.huge }, { samples:bounds("db", 15) })
    assert.same({ 5, math.huge }, { samples:bounds("db", 25) })
    assert.same({ 2, 5 }, { samples:bounds("db", 35) })
    assert.equal(math.huge, samples:minimax().regret)
    assert.equal(math.huge, samples:pairwise_regret({ db = 20 }, { db = 25 }))
    samples:add("db", 19, 5.5):add("db", 21, 5.5)
    assert.equal(0, samples:minimax().regret)
    assert.equal(6 - 2, (samples:max_regret { db = 35 }))
  end)

  it(
    "needs no bound on a peak that no split can reach",
    function() assert.equal(0, samples_of({ { 0, 1 }, { 10, 4 }, { 20, 6 }, { 30, 5 } }, 10):minimax().regret) end
  )

  it("gives no regret while the peak has no bound, and says what to measure", function()
    local result = allot.negotiate(alone(scalability(0.02, 0.001)), { max_queries = 5 })
    assert.is_nil(result.regret)
    assert.is_false(result.certified)
    assert.is_true(result.unbounded[1].low < 31 and 31 < result.unbounded[1].high)
    assert.matches('Its regret has no bound yet%. .* Measure "db" at %d+ next', (said(result)))
    local page = require("allot.report").of_result(result)
    assert.is_nil(page:find("[ ,ML-]inf%A") or page:find("[ ,ML-]nan%A"))
  end)

  it("explains samples that contradict a peak with their figures", function()
    for expected, answers in pairs {
      ["it gets worse from 5 at 1 to 3 at 2, and then improves to 4 at 3"] = { 5, 3, 4 },
      ["it stays level from 5 at 1 to 5 at 2, and then improves to 8 at 3"] = { 5, 5, 8 },
    } do
      local result = allot.negotiate(alone(function(threads) return answers[threads] end, { max = 3 }))
      assert.is_false(result.certified)
      assert.matches("is declared peaked, but " .. expected, said(result), 1, true)
      assert.is_nil(said(result):find("minimize"))
    end
  end)

  it("is suggested where undeclared samples rise and then fall", function()
    local function warning(rows)
      local path = scratch.write("threads.csv", "workload,amount,utility\n" .. rows)
      return (said(allot.read(path, { capacity = 4 }):solve()))
    end
    assert.matches('declare shape = "peaked"', warning "a,1,1\na,2,5\na,3,3\n", 1, true)
    assert.is_nil(warning("a,1,1\na,2,5\na,3,3\na,4,4\n"):find("peaked"))
    assert.is_nil(warning("a,1,5\na,2,3\na,3,1\n"):find("peaked"))
  end)

  it("gives up, and says why, when noise leaves too many amounts that could be the best", function()
    local scenario = alone(function(amount) return 100 - (amount / 1000 - 4) ^ 2 end, { max = 10000, noise = 2 })
    scenario.capacity = 10000
    local result = allot.negotiate(scenario)
    assert.equal("exhausted", result.stopped)
    assert.is_nil(result.regret)
    assert.is_true(result.queries < 40)
    assert.matches("the noise hides the peak", said(result), 1, true)
  end)

  it("searches around an amount that fails, and proves nothing if that could be the peak", function()
    local result = allot.negotiate(alone(function(threads)
      if threads == 8 then return nil, "it crashed" end
      return 100 - math.abs(threads - 8)
    end, { max = 20 }))
    assert.equal(7, result.allocation.db)
    assert.is_nil(result.regret)
    assert.matches("The amounts left there have failed.", said(result), 1, true)
  end)

  it("is estimated under confidence, without a word of dips", function()
    local law, misses = scalability(0.02, 0.001), 0
    for seed = 1, 8 do
      local random = random_stream(seed)
      local scenario = alone(function(threads) return law(threads) * (0.98 + 0.04 * random()) end)
      local result = allot.negotiate(scenario, { confidence = "95%", tolerance = "3%", seed = seed })
      assert.is_true(result.confident)
      assert.is_nil(said(result):find("dip") or said(result):find("minimize"))
      if law(31) - law(result.allocation.db) > result.estimate.loss then misses = misses + 1 end
    end
    assert.is_true(misses <= 1)
  end)

  it("allows in its estimate for a tall peak inside a wide first bin", function()
    local law = scalability(0.05, 0.003)
    local result = allot.negotiate(alone(law), { confidence = "95%", max_queries = 4 })
    assert.is_true(law(18) - law(result.allocation.db) <= result.estimate.loss)
  end)

  it("proves what leaving the falling side gains, even before the peak has a bound", function()
    local law = scalability(0.02, 0.001)
    local result = allot.negotiate(alone(law, { current = 200 }), { max_queries = 5 })
    assert.is_nil(result.regret)
    assert.near(law(result.allocation.db) - law(200), result.current.gain, ROUNDING)
  end)

  it("is refused for several resources", function()
    local workload = { name = "db", shape = "peaked", utility = function() return 1 end }
    assert.error_matches(
      function() allot.negotiate { capacity = { cpu = 4, memory = 4 }, workloads = { workload } } end,
      "peaked"
    )
  end)
end)
