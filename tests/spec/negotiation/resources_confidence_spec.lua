local allot = require "allot"
local noisy_surfaces = require "support.noisy_surfaces"

local OPTIONS = { confidence = "95%", tolerance = "5%", max_queries = 450 }

-- Two workloads share 6 by 6. Each earns its worth times the root of cpu times memory, so by the inequality of
-- Cauchy and Schwarz the best split gives the dearer one its most, 4 by 4, and earns 3 * 4 + 1 * 2.
local BEST = 14
local function worth_of(allocation)
  return 3 * math.sqrt(allocation.dear.cpu * allocation.dear.memory)
    + math.sqrt(allocation.cheap.cpu * allocation.cheap.memory)
end

-- `answer` turns a true utility into what a workload says.
local function pair(answer, fields)
  local workloads = {}
  for i, name in ipairs { "dear", "cheap" } do
    workloads[i] = { name = name, min = { cpu = 1, memory = 1 }, max = { cpu = 4, memory = 4 } }
    workloads[i].utility = function(amount)
      return answer((name == "dear" and 3 or 1) * math.sqrt(amount.cpu * amount.memory), amount)
    end
    for field, value in pairs(fields or {}) do
      workloads[i][field] = value
    end
  end
  return { capacity = { cpu = 6, memory = 6 }, workloads = workloads }
end

local function jitter(share)
  local random = allot.random(7)
  return function(utility) return utility * (1 + share * (2 * random() - 1)) end
end

local function expect_good(result)
  assert.is_nil(result.error)
  assert.is_true(result.confident)
  assert.is_true(BEST - worth_of(result.allocation) <= result.estimate.loss + 1e-9)
  assert.is_near(worth_of(result.allocation), result.estimate.value, 0.05 * BEST)
end

describe("confidence over several resources", function()
  for _, strategy in ipairs { "rule-out", "most-informative" } do
    it("loses no more than it estimates on generated surfaces, with " .. strategy, function()
      for seed, family in ipairs(noisy_surfaces.families) do
        local scenario, judge = noisy_surfaces.new(family, "small", seed, 0.02)
        scenario.strategy = strategy
        local result = allot.negotiate(scenario, OPTIONS)
        assert.is_true(result.confident)
        assert.is_nil(result.regret)
        assert.is_true(judge(result.allocation) <= result.estimate.loss)
      end
    end)
  end

  it("learns the noise from repeats that it adds itself", function()
    local result = allot.negotiate(pair(jitter(0.1)), { confidence = "99%", tolerance = "0.1%", max_queries = 60 })
    local deviation = 0.1 / math.sqrt(3)
    assert.is_near(deviation, result.workloads[1].noise, deviation / 2)
    assert.is_true(#result.samples > result.workloads[1].samples + result.workloads[2].samples)
  end)

  it("holds a grid that is too fine to draw whole", function()
    local scenario = pair(jitter(0.02))
    scenario.step = { cpu = 0.001, memory = 0.001 }
    expect_good(allot.negotiate(scenario, OPTIONS))
  end)

  it("asks exact workloads nothing twice, and keeps within their proof", function()
    local result = allot.negotiate(pair(jitter(0), { noise = 0 }), OPTIONS)
    expect_good(result)
    assert.equal(result.workloads[1].samples + result.workloads[2].samples, #result.samples)
    assert.is_true(result.estimate.loss <= result.regret)
  end)

  it("keeps its draws within a noise bound", function()
    local result = allot.negotiate(pair(jitter(0.02), { noise = "3%" }), OPTIONS)
    expect_good(result)
    for _, workload in ipairs(result.workloads) do
      assert.is_true(workload.lower <= workload.estimate.lower and workload.estimate.upper <= workload.upper)
    end
  end)

  it("draws answers, and then transforms them", function()
    local disturb = jitter(0.03)
    local fields = { minimize = true, transform = function(seconds) return -100 / seconds end }
    expect_good(allot.negotiate(pair(function(utility) return disturb(100 / utility) end, fields), OPTIONS))
  end)

  for _, fields in ipairs { {}, { failed_answer = 0 } } do
    it("hands out no amount that gives " .. (fields.failed_answer and "a stand-in" or "a crash"), function()
      local disturb = jitter(0.03)
      local function answer(utility, amount)
        if amount.memory < 2 then return nil, "out of memory" end
        return disturb(utility)
      end
      local result = allot.negotiate(pair(answer, fields), OPTIONS)
      expect_good(result)
      assert.is_true(result.allocation.cheap.memory >= 2)
    end)
  end

  it("keeps the split in force from one period to the next", function()
    local results = {}
    for periods = 1, 2 do
      local options = { periods = periods, every = 0, confidence = "95%", tolerance = "5%" }
      results[periods] = allot.provision(pair(jitter(0.02)), options)
      expect_good(results[periods])
    end
    assert.same(results[1].allocation, results[2].allocation)
  end)

  it("warns of drift", function()
    local disturb, calls = jitter(0.005), 0
    local function answer(utility)
      calls = calls + 1
      return disturb(utility) * (1 + 0.004 * calls)
    end
    local result = allot.negotiate(pair(answer, { repeats = 4 }), { confidence = "95%", max_queries = 60 })
    assert.matches("answers drift over time", table.concat(result.warnings, "\n"))
  end)

  it("shows a strategy draws that fit, and whose losses follow from their utilities", function()
    local checked = 0
    local function choose(view)
      assert.is_true(view.estimate.loss >= 0 and view.workloads[1].noise > 0)
      for _, draw in ipairs(view.draws) do
        local best, gain = draw.best, 0
        assert.is_true(best.dear.cpu + best.cheap.cpu <= 6 and best.dear.memory + best.cheap.memory <= 6)
        for _, name in ipairs { "dear", "cheap" } do
          gain = gain + draw.utility(name, best[name]) - draw.utility(name, view.allocation[name])
        end
        assert.is_near(gain, draw.loss, 1e-9)
        checked = checked + 1
      end
      return {}
    end
    local strategy = { resources = "any", needs_confidence = true, choose = choose }
    local result = allot.negotiate(pair(jitter(0.03)), { confidence = "95%", strategy = strategy, max_queries = 8 })
    assert.is_nil(result.error)
    assert.is_true(checked > 0)
  end)
end)
