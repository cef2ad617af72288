local allot = require "allot"
local expect = require "support.expect"
local summary = require "allot.result.summary"

local function estimated(changes)
  local result = {
    capacity = 4,
    step = 1,
    consistent = true,
    tolerance = "1%",
    allocation = { a = 1, b = 3 },
    estimate = { confidence = 0.95, loss = 3.5821, expected_loss = 1, value = 200 },
    samples = { { workload = "a" }, { workload = "b" }, { workload = "b" } },
    workloads = {
      { name = "a", noise = 0.004, estimate = { value = 50 } },
      { name = "b", noise = 0.03, estimate = { value = 150 } },
    },
  }
  for field, value in pairs(changes) do
    result[field] = value
  end
  return summary.text(result)
end

local function costs(more)
  local workload = { name = "a", min = 1, minimize = true, utility = function(amount) return 8 / amount end }
  for field, value in pairs(more) do
    workload[field] = value
  end
  return allot.negotiate { capacity = 4, workloads = { workload } }
end

describe("a result in words", function()
  it("gives an estimate with its loss rounded up", function()
    local words = estimated {}
    expect.contains(words, "a 1 50 0.4% 1 b 3 150 3% 2")
    expect.contains(words, "With 95% confidence, no other split within the amounts measured is better")
    expect.contains(words, "by more than 1.8%; about 0.5% is likely.")
    expect.contains(words, "This is an estimate from 3 measurements, whose noise was 0.4% to 3%.")
    expect.contains(estimated { tolerance = 2 }, "by more than 3.59; about 1 is likely.")
  end)

  it("gives costs as positive numbers, and says when they are scaled", function()
    expect.contains(costs {}, "cost witness samples a 4 2 4 2 This split takes at most 2 in all,")
    expect.contains(costs { weight = 3 }, "takes at most 6 in all, after weights and transforms,")
    assert.equal(-2, costs({}).value)
  end)

  it("calls costs seconds only if they are timed and not scaled", function()
    local timed = allot.command { "true", measure = "time" }
    assert.same({ scaled = false, unit = "s" }, costs({ min = 4, utility = timed }).costs)
    assert.same({ scaled = true }, costs({ min = 4, utility = timed, weight = 2 }).costs)
    assert.is_nil(costs({ min = 4, minimize = false }).costs)
  end)

  it("claims nothing for a run whose answers contradict", function()
    local result = costs { minimize = false }
    assert.equal("tolerance", result.stopped)
    expect.contains(result, "no guarantee. If the measurements are noisy, --confidence 95%")
    for _, claim in ipairs { "sure to", "better", "Reached", "1%", "witness" } do
      assert.is_nil(tostring(result):find(claim, 1, true), claim)
    end
  end)
end)
