local allot = require "allot"

describe("provisioning while answers expire", function()
  local CHANGE = 10 -- Demand is constant up to this period. Answers last for one period.

  local function periods(utility, noise)
    local results, workloads, random = {}, {}, allot.random(1)
    for i, name in ipairs { "a", "b" } do
      workloads[i] = {
        name = name,
        max_age = 1,
        noise = noise,
        utility = function(amount) return utility(name, amount, #results >= CHANGE, (random(201) - 101) / 100) end,
      }
    end
    allot.provision({ capacity = 24, workloads = workloads }, {
      every = 0,
      periods = CHANGE + 1,
      max_queries = 24,
      clock = function() return #results end,
      on_period = function(result) results[#results + 1] = result end,
    })
    return results
  end

  local function noisy(name, amount, has_changed, wobble)
    return (name == "a" and has_changed and 8 or 1) * math.sqrt(amount) * (1 + 0.05 * wobble)
  end

  for _, case in ipairs { { "declared", "5%" }, { "undeclared" } } do
    it("stays put under " .. case[1] .. " noise, and follows a change of demand", function()
      local results = periods(noisy, case[2])
      for period = 2, CHANGE do
        assert.is_true(results[period].queries > 0)
        assert.same({ results[1].allocation, {} }, { results[period].allocation, results[period].changes })
      end
      assert.is_true(results[CHANGE + 1].allocation.a >= 20) -- The best is 24 × 64 / 65.
    end)
  end

  it("reports a regret that holds for the split that it keeps", function()
    for period, result in ipairs(periods(noisy, "5%")) do
      local earned = math.sqrt(result.allocation.a) + math.sqrt(result.allocation.b)
      if period <= CHANGE then assert.is_true(2 * math.sqrt(12) - earned <= result.regret) end
    end
  end)

  it("follows a small change in exact answers at once", function()
    local results = periods(
      function(name, amount, has_changed) return (name == "b" and 1 or has_changed and 1.05 or 0.95) * amount end
    )
    assert.is_true(results[CHANGE].allocation.a < 6 and results[CHANGE + 1].allocation.a > 18)
  end)
end)
