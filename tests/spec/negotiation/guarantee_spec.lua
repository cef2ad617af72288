local allot = require "allot"
local handles = require("allot.negotiation.strategy").handles
local oracle = require "support.oracle"

local strategies = {}
for _, name in ipairs(require("allot.run.strategies").names()) do
  local chosen = allot.strategy(name)
  if handles(chosen, false) and not chosen.needs_confidence then table.insert(strategies, name) end
end
local solvers = { "auto", "auto", "exact", "epa", "epa-random", "optimistic", "greedy" }

local function expect_sound(seed, features, options)
  local scenario, true_loss = oracle.random_scenario(seed, features)
  local result, label = allot.negotiate(scenario, options), "seed " .. seed
  assert.is_nil(result.error, label)
  assert.is_true(result.consistent, label)
  assert.is_true(true_loss(result.allocation) <= result.regret + 1e-9, label)
  assert.is_true(result.regret_floor <= result.regret and result.witness_regret <= result.regret, label)
  assert.equal(result.queries, #result.samples, label)
  return result, label
end

describe("a run", function()
  it("never loses more than the regret it reports, however it is run or cut short", function()
    for seed = 1, 210 do
      expect_sound(seed, {}, {
        strategy = strategies[seed % #strategies + 1],
        solver = solvers[seed // #strategies % #solvers + 1],
        engine = seed % 10 == 0 and "glpk" or "knapsack",
        max_queries = 16 + seed % 20,
        jobs = 1 + seed % 3,
        seed = seed,
      })
    end
  end)

  it("ends certified with every strategy, even at a tolerance of zero", function()
    for seed = 1, 140 do
      local result, label = expect_sound(
        seed,
        {},
        { strategy = strategies[seed % #strategies + 1], tolerance = seed % 2 == 0 and 1e-9 or "1%" }
      )
      assert.is_true(result.certified, label)
    end
  end)

  it("never loses more than it reports with answers perturbed within their noise", function()
    for seed = 1, 200 do
      expect_sound(seed, { noise = true }, { jobs = 1 + seed % 2, max_queries = seed % 3 == 0 and 25 or nil })
    end
  end)

  it("never loses more than it reports with concave and mixed workloads, and ends certified", function()
    for seed = 1, 200 do
      local result, label = expect_sound(
        seed,
        { concave = true },
        { tolerance = seed % 2 == 0 and 1e-6 or "1%", strategy = seed % 5 == 0 and "widest-gap" or nil }
      )
      assert.is_true(result.certified, label)
      expect_sound(seed, { concave = true, noise = true }, { max_queries = 16 + seed % 30 })
    end
  end)

  it("repeats exactly under one seed, and not under another", function()
    local scenario = allot.generate { family = "cliffs", workloads = 8 }
    for _, strategy in ipairs { "plan-ahead", "heuristic-split" } do
      assert.same(
        allot.negotiate(scenario, { strategy = strategy, seed = 5 }),
        allot.negotiate(scenario, { strategy = strategy, seed = 5 })
      )
    end
    assert.are_not.same(
      allot.negotiate(scenario, { strategy = "heuristic-split", seed = 5 }).samples,
      allot.negotiate(scenario, { strategy = "heuristic-split", seed = 6 }).samples
    )
  end)
end)
