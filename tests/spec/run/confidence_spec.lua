local allot = require "allot"
local compare = require "allot.run.compare"
local expect = require "support.expect"
local process = require "support.process"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local strategies = require "allot.run.strategies"

-- Two workloads whose answers have a standard deviation of 3%. `demand(name, amount)` scales them.
local function noisy(demand, fields)
  local random, workloads = allot.random(7), {}
  for i, name in ipairs { "a", "b" } do
    local function utility(amount)
      local normal = math.sqrt(-2 * math.log(1 - random())) * math.cos(2 * math.pi * random())
      return demand(name, amount) * math.sqrt(amount) * (1 + 0.03 * normal)
    end
    workloads[i] = schema.merge({ name = name, min = 1, utility = utility }, fields or {})
  end
  return { capacity = 16, confidence = "95%", tolerance = "5%", workloads = workloads }
end

local function scenario_file()
  return scratch.write(
    "s.lua",
    [[local random = require("allot").random(1)
    local function utility(amount) return math.sqrt(amount) * (1 + random() / 50) end
    return { capacity = 12, tolerance = "10%", workloads = {
      { name = "a", utility = utility }, { name = "b", utility = utility },
    } }]]
  )
end

describe("comparing under confidence", function()
  it("shares answers between runs, and gives no run the same answer twice", function()
    local scenario = noisy(function() return 1 end, { repeats = 2 })
    local options = strategies.load_into(scenarios.options(scenario, { tolerance = 0, max_queries = 16 }))
    local trial = compare.trial(scenario)
    local first = trial:run(options)
    assert.same(first.samples, trial:run(options).samples)
    assert.equal(#first.samples, trial.measured)

    local seen, places, repeated = {}, {}, false
    for _, sample in ipairs(trial:run(schema.merge(options, { max_queries = 30, seed = 2 })).samples) do
      assert.is_nil(seen[sample.answer])
      seen[sample.answer] = true
      repeated = repeated or places[sample.workload .. sample.amount]
      places[sample.workload .. sample.amount] = true
    end
    assert.is_true(repeated)
  end)

  it("shows the estimated loss, and never calls it a regret", function()
    local arguments = { "compare", scenario_file(), "--confidence=95%", "--seeds=1", "--max-queries=12" }
    local out = expect.exit(process.allot(arguments), 0).out
    expect.contains(out, "most-informative")
    expect.contains(out, "range estimated loss time")
    expect.contains(out, "to reach 10% with 95% confidence, final estimated loss")
    assert.is_nil(out:find("regret"))

    table.insert(arguments, "--json")
    local comparison = process.allot(arguments):json()
    assert.equal(0.95, comparison.confidence)
    for _, standing in ipairs(comparison.strategies) do
      assert.same(standing.runs[1].estimate.loss, standing.estimate.loss)
      assert.same({}, { standing.regret, standing.runs[1].regret })
    end
  end)

  it("is the only way to run a strategy that needs it, which is said before any query", function()
    local arguments = { "compare", scenario_file(), "--seeds=1", "--max-queries=6" }
    assert.is_nil(expect.exit(process.allot(arguments), 0).out:find("most-informative", 1, true))
    local journal = scratch.path("j")
    local named =
      { "compare", scenario_file(), "--strategy=random", "--strategy=most-informative", "--journal", journal }
    expect.exit(process.allot(named), 2, "only works under confidence")
    assert.is_nil(scratch.read(journal):find("answer"))
  end)
end)

describe("the progress line under confidence", function()
  it("shows the estimated loss, and no regret", function()
    -- After the end points, the model waits until the progress has been seen.
    local path = scratch.write(
      "s.lua",
      ([[local function utility(amount)
        while amount %% 12 ~= 0 and not require("luv").fs_stat(%q) do require("allot").sleep(0.002) end
        return 1 + math.sqrt(amount)
      end
      return { capacity = 12, confidence = "95%%", max_queries = 8, workloads = {
        { name = "a", utility = utility, noise = 0 }, { name = "b", utility = utility, noise = 0 },
      } }]]):format(scratch.path("seen"))
    )
    local line, env = ("'%s' run '%s'"):format(process.host, path), process.environment { TERM = "xterm" }
    local run = process.start { "script", "-qec", line, "/dev/null", env = env, input = true }
    process.wait_for(function() return run.out:find("queries · estimated loss [%d.]+%%, goal 1%%") end, "the progress")
    scratch.write("seen", "")
    assert.is_nil(run:wait().out:find("· regret"))
  end)
end)

describe("provisioning under confidence", function()
  local period

  -- A period takes one second of the injected clock.
  local function periods(count, scenario)
    local results = {}
    period = 1
    allot.provision(scenario, {
      every = 0,
      periods = count,
      max_queries = 60,
      clock = function() return period end,
      on_period = function(result)
        results[period] = result
        period = period + 1
      end,
    })
    return results
  end

  it("stays put while answers expire and demand is constant, and moves when demand changes", function()
    -- At first any split from 4 to 12 is within 4% of the best, so noise alone would pick among them.
    -- Later they all lose 19% or more.
    local function demand(name, amount) return name == "a" and period > 30 and 10 * math.sqrt(amount) or 1 end
    local results = periods(40, schema.merge(noisy(demand, { max_age = 4 }), { tolerance = "10%" }))
    local asked, reused = 0, 0
    for k = 2, 30 do
      assert.same(results[1].allocation, results[k].allocation)
      asked, reused = asked + results[k].queries, reused + results[k].reused
    end
    assert.is_true(asked >= 7 * 4 and reused > 0) -- The end points alone expire seven times.
    assert.is_true(results[40].allocation.a > math.max(12, results[30].allocation.a))
  end)

  it("gives the estimate of the amounts in force when a change is held back, or none", function()
    local function demand(name) return (name == "a") == (period == 1) and 1 or 4 end
    local scenario = noisy(demand, { max_age = 1 })
    scenario.workloads[2].apply = function() return period == 1 end
    local refused = periods(2, scenario)[2]
    assert.same({ false }, { refused.confident, refused.estimate })

    scenario = noisy(demand, { max_age = 1 })
    local utility = scenario.workloads[1].utility
    local calls = 0
    scenario.workloads[1].utility = function(amount)
      calls = calls + period - 1
      return calls <= 2 and utility(amount) or error("down")
    end
    scenario.workloads[1].repeats = 3
    local results = periods(2, scenario)
    assert.same({ results[1].allocation, false }, { results[2].allocation, results[2].confident })
    assert.is_true(results[2].estimate.loss > 0.05 * results[2].estimate.value)
  end)

  it("is not confident, and has no estimate, before the end points are known", function()
    local result = periods(2, noisy(function() return period == 1 and 1 or error("down") end, { max_age = 1 }))[2]
    assert.same({ "failed", false }, { result.stopped, result.confident, result.estimate })
  end)

  it("prints each period's estimate", function()
    local run = process.allot { "provision", scenario_file(), "--confidence=95%", "--periods=1", "--max-queries=20" }
    assert.matches("^period 1: %d+ queries, estimated loss [%d.]+%%", expect.exit(run, 0).out)
  end)
end)
