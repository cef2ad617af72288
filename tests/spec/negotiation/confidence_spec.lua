local allot = require "allot"
local expect = require "support.expect"
local handles = require("allot.negotiation.strategy").handles
local oracle = require "support.oracle"
local schema = require "allot.base.schema"

local function noisy(curve, share, seed)
  local random = allot.random(seed)
  return function(amount)
    local normal = math.sqrt(-2 * math.log(1 - random())) * math.cos(2 * math.pi * random())
    return curve(amount) * (1 + share * normal)
  end
end

local function root(worth)
  return function(amount) return 10 + worth * math.sqrt(amount) end
end

-- Two smooth workloads. `own` goes to both of them.
local function pair(share, own)
  local workloads = {}
  for i, name in ipairs { "a", "b" } do
    workloads[i] = schema.merge({ name = name, utility = noisy(root(i), share, i) }, own or {})
  end
  return { capacity = 100, confidence = "95%", tolerance = "3%", workloads = workloads }
end

local function count_answers(result)
  local counts, most, least = {}, 0, math.huge
  for _, sample in ipairs(result.samples) do
    local key = sample.workload .. sample.amount
    counts[key] = (counts[key] or 0) + 1
  end
  for _, count in pairs(counts) do
    most, least = math.max(most, count), math.min(least, count)
  end
  return most, least
end

-- A generated problem on a grid that is coarse enough for the oracle, and the true loss of an allocation as a share.
local function generated(family, seed, share)
  local STEP = 50
  local scenario, curves = allot.generate { family = family, workloads = 3, seed = seed }, {}
  for i, workload in ipairs(scenario.workloads) do
    local curve = {}
    for steps = 0, scenario.capacity // STEP do
      curve[steps] = workload.utility(steps * STEP)
    end
    curves[workload.name] = curve
    workload.utility = noisy(function(amount) return curve[amount // STEP] end, share, 10 * seed + i)
    workload.noise = share == 0 and 0 or nil
  end
  scenario.step = STEP
  return scenario, function(allocation) return oracle.loss(curves, scenario.capacity // STEP, allocation, STEP) end
end

describe("an estimate", function()
  it("is wrong about as seldom as it says, on every family, with and without noise", function()
    local runs, wrong = 0, 0
    for _, family in ipairs { "datacenter", "cliffs", "concave", "steps" } do
      for seed = 1, 12 do
        local scenario, true_loss = generated(family, 500 + seed, seed % 2 * 0.02)
        local result = allot.negotiate(scenario, { confidence = "95%", tolerance = "3%", seed = seed })
        assert.is_true(result.confident, family .. seed)
        runs = runs + 1
        if true_loss(result.allocation) > 0.03 * result.estimate.value then wrong = wrong + 1 end
      end
    end
    -- Of 48 runs that are each wrong one time in twenty, more than 7 are wrong one time in 400.
    assert.is_true(wrong <= 7, wrong .. " of " .. runs)
  end)

  it("is no proof, unless every workload bounds its noise", function()
    local learned = allot.negotiate(pair(0.02))
    assert.same({ true, false, 0.95 }, { learned.confident, learned.certified, learned.estimate.confidence })
    assert.same({}, { learned.value, learned.regret, learned.witness, learned.history[1].regret })
    assert.equal(learned.queries, #learned.samples)
    assert.is_true(learned.estimate.loss <= 0.03 * learned.estimate.value)
  end)

  it("stays within the proof beside it, which holds", function()
    for seed = 1, 30 do
      local scenario, true_loss = oracle.random_scenario(seed, { noise = true, concave = seed % 2 == 0 })
      local result = allot.negotiate(scenario, { confidence = "90%", tolerance = "2%", max_queries = 40 })
      assert.is_true(result.consistent, seed)
      assert.is_true(true_loss(result.allocation) <= result.regret + 1e-9, seed)
      assert.is_true(result.estimate.loss <= result.regret, seed)
    end
  end)

  it("grows with the confidence", function()
    local losses = {}
    for k, confidence in ipairs { "50%", 0.9, "99.9%" } do
      losses[k] = allot.negotiate(pair(0.05), { confidence = confidence, max_queries = 4 }).estimate.loss
    end
    assert.is_true(losses[1] < losses[2] and losses[2] < losses[3])
  end)

  it("needs a confidence from 50% to 99.9%", function()
    for _, confidence in ipairs { "49%", "100%", 95, 1, "high", 0 / 0 } do
      expect.error(function() allot.negotiate(pair(0), { confidence = confidence }) end, 'from "50%" to "99.9%"')
    end
  end)

  it(
    "repeats exactly under one seed",
    function() assert.same(allot.negotiate(pair(0.03)).samples, allot.negotiate(pair(0.03)).samples) end
  )

  it("sees noise through a transform", function()
    -- Each meets its contract from 40 on, by three times the noise; at 30 it misses by as much.
    local function latency(amount) return 100 - (amount - 35) * 0.6 end
    local scenario = { capacity = 90, step = 10, confidence = "95%", workloads = {} }
    for i = 1, 2 do
      scenario.workloads[i] = {
        name = "w" .. i,
        minimize = true,
        utility = noisy(latency, 0.01, i),
        transform = function(answer) return answer > 100 and 2 or 1 end,
      }
    end
    local result = allot.negotiate(scenario)
    assert.is_true(result.confident and result.allocation.w1 >= 40 and result.allocation.w2 >= 40)
    assert.near(-2, result.estimate.value, 0.1)
  end)
end)

describe("noise under confidence", function()
  it("is learned for each workload", function()
    local scenario = pair(0.01)
    scenario.workloads[2].utility = noisy(root(2), 0.1, 2)
    local negotiation = allot.negotiation(scenario)
    for _ = 1, 20 do
      for _, workload in ipairs(scenario.workloads) do
        negotiation:tell(workload.name, 0, workload.utility(0))
        negotiation:tell(workload.name, 100, workload.utility(100))
      end
    end
    local result = negotiation:result()
    assert.equal(80, #result.samples)
    assert.near(0.01, result.workloads[1].noise, 0.005)
    assert.near(0.1, result.workloads[2].noise, 0.05)
  end)

  it("is measured at least once again for each workload before a run ends", function()
    local result = allot.negotiate(pair(0.01), { tolerance = "90%" })
    for _, workload in ipairs(result.workloads) do
      local answers = 0
      for _, sample in ipairs(result.samples) do
        if sample.workload == workload.name then answers = answers + 1 end
      end
      assert.is_true(answers > workload.samples)
    end
  end)

  it("of 0 means that no amount is asked twice, and a second answer is ignored", function()
    assert.equal(1, (count_answers(allot.negotiate(pair(0, { noise = 0, repeats = 3 }), { tolerance = "0.1%" }))))
    local negotiation = allot.negotiation(pair(0, { noise = "0%" }))
    negotiation:tell("a", 0, 1)
    negotiation:tell("a", 0, 2)
    assert.equal(1, #negotiation:result().samples)
  end)

  it("gives each amount its repeats, as queries that share the declared cost", function()
    local result = allot.negotiate(pair(0.02, { repeats = 3, cost = 6 }))
    assert.is_true(select(2, count_answers(result)) >= 3)
    assert.equal(2 * result.queries, result.cost)
  end)

  it("narrows a bound with every answer, and drops the proof when two cannot both be right", function()
    local negotiation = allot.negotiation {
      capacity = 1,
      confidence = 0.95,
      workloads = { { name = "a", min = 1, noise = 1, utility = print } },
    }
    negotiation:tell("a", 1, 10)
    negotiation:tell("a", 1, 11.5)
    local workload = negotiation:result().workloads[1]
    assert.same({ 10.5, 11 }, { workload.lower, workload.upper })
    negotiation:tell("a", 1, 13)
    local result = negotiation:result()
    assert.same({ false, nil }, { result.consistent, result.regret })
    expect.warning(result, "further apart than its declared noise allows")
  end)

  it("shrugs off one wild answer", function()
    local scenario = pair(0.01)
    local calls, utility = 0, scenario.workloads[1].utility
    scenario.workloads[1].utility = function(amount)
      calls = calls + 1
      return calls == 3 and 1e4 or utility(amount)
    end
    local result = allot.negotiate(scenario)
    -- The best split is 20 and 80, where the slopes are equal.
    local value = root(1)(result.allocation.a) + root(2)(result.allocation.b)
    assert.is_true(result.confident and value > 0.95 * (root(1)(20) + root(2)(80)))
    assert.near(value, result.estimate.value, 0.1 * value)
  end)

  it("is said to drift when it does, and not otherwise", function()
    for _, drift in ipairs { 0, 0.01 } do
      local negotiation, utility = allot.negotiation(pair(0)), noisy(root(1), 0.01, 1)
      for time = 1, 40 do
        local amount = time % 2 * 100
        negotiation:tell("a", amount, utility(amount) * (1 - drift * time))
        negotiation:tell("b", amount, root(2)(amount))
      end
      local warnings = table.concat(negotiation:result().warnings)
      assert.equal(drift > 0, warnings:find('drift over time for "a" %(about %d+%% worse') ~= nil, warnings)
    end
  end)

  it("is not said to drift further than was seen, when each amount's answers come together", function()
    local negotiation = allot.negotiation(pair(0))
    for amount = 0, 100, 10 do
      for run = 1, 4 do
        negotiation:tell("a", amount, root(1)(amount) * (1 + 0.02 * run))
        negotiation:tell("b", amount, root(2)(amount))
      end
    end
    local size = negotiation:result().warnings[1]:match('"a" %(about ([%d.]+)%% better')
    assert.near(100 * (1.08 - 1.02) / 1.05, tonumber(size), 0.5)
  end)

  it("that is too large ends a run without a budget, and is named when a budget runs out", function()
    local endless = allot.negotiate(pair(0.3), { tolerance = "0.01%" })
    assert.same({ "exhausted", false }, { endless.stopped, endless.confident })
    expect.warning(endless, "the noise is too large for this tolerance. The tolerance would take roughly")
    local limited = allot.negotiate(pair(0.3), { tolerance = "0.5%", max_queries = 40 })
    assert.same({ "max_queries", 40, false }, { limited.stopped, limited.queries, limited.confident })
    expect.warning(limited, "too large for this tolerance and budget")
  end)

  it("does not hide that the answers are costs, or that they are not concave", function()
    local falling = pair(0, { utility = noisy(function(amount) return 200 - amount end, 0.01, 1) })
    expect.warning(allot.negotiate(falling, { max_queries = 12 }), "set minimize")
    local convex = allot.negotiation(pair(0, { shape = "concave" }))
    for _, amount in ipairs { 0, 50, 100, 0, 50, 100 } do
      convex:tell("a", amount, 10 + amount ^ 2)
      convex:tell("b", amount, root(1)(amount))
    end
    local result = convex:result()
    assert.same({ "monotone", "concave" }, { result.workloads[1].shape, result.workloads[2].shape })
    expect.warning(result, 'do not fit the declared shape of "a"')
  end)
end)

describe("a failure under confidence", function()
  it("is never handed out, even where it once had an answer", function()
    local negotiation =
      allot.negotiation { capacity = 2, confidence = 0.95, workloads = { { name = "a", utility = print } } }
    for amount = 0, 2 do
      negotiation:tell("a", amount, 1 + amount)
    end
    negotiation:fail("a", 2, "it crashed")
    local result = negotiation:result()
    assert.same({ 1, nil }, { result.allocation.a, result.error })
  end)

  it("that stands in for an answer is kept clear of, at either end", function()
    local scenario = pair(0.01, { failed_answer = 0 })
    local utility = scenario.workloads[1].utility
    scenario.workloads[1].utility = function(amount)
      if amount < 35 then return nil, "out of memory" end
      return utility(amount)
    end
    local other = scenario.workloads[2].utility
    scenario.workloads[2].utility = function(amount)
      if amount > 90 then return nil, "too many threads" end
      return other(amount)
    end
    local result = allot.negotiate(scenario)
    assert.is_true(result.confident and result.allocation.a >= 35 and result.allocation.b >= 30)
  end)
end)

describe("a strategy under confidence", function()
  it("may be any of the built-in ones, with several jobs", function()
    for _, strategy in ipairs(require("allot.run.strategies").names()) do
      if handles(allot.strategy(strategy), false) then
        local result = allot.negotiate(pair(0.02, { jobs = 2 }), { strategy = strategy, jobs = 3, tolerance = "5%" })
        assert.is_true(result.confident, strategy)
      end
    end
  end)

  it("is most-informative by default, which is refused without confidence", function()
    assert.equal("most-informative", allot.negotiate(pair(0.01)).strategy)
    local scenario = allot.generate { family = "steps" }
    expect.error(function() allot.negotiate(scenario, { strategy = "most-informative" }) end, "add --confidence")
  end)

  it("asks a dear workload less often", function()
    local function asked_of_a(cost)
      local scenario, count = pair(0.05), 0
      scenario.workloads[1].cost = cost
      for _, sample in ipairs(allot.negotiate(scenario, { tolerance = 0, max_queries = 40 }).samples) do
        if sample.workload == "a" then count = count + 1 end
      end
      return count
    end
    assert.is_true(asked_of_a(1000) < asked_of_a(0.001) / 2)
  end)

  it("sees draws whose losses follow from their utilities and their best allocations", function()
    local seen = 0
    local function choose(view)
      for _, draw in ipairs(view.draws) do
        local gain = 0
        for name, amount in pairs(view.allocation) do
          gain = gain + draw.utility(name, draw.best[name]) - draw.utility(name, amount)
        end
        assert.near(math.max(0, gain), draw.loss, 1e-9)
        assert.is_true(draw.best.a + draw.best.b <= 100)
        seen = seen + 1
      end
      assert.is_true(view.estimate.loss > view.tolerance and view.workloads[1].noise > 0)
      return { { workload = "a", amount = 100 } }
    end
    local result =
      allot.negotiate(pair(0.02), { strategy = { needs_confidence = true, choose = choose }, max_queries = 7 })
    assert.is_nil(result.error)
    assert.is_true(seen >= 300)
    assert.equal(4, (count_answers(result)))
  end)
end)

describe("long work on the draws", function()
  it("lets other tasks run, and can be cancelled and taken up again", function()
    local scenario = allot.generate { family = "concave", workloads = 300 }
    local negotiation = allot.negotiation(scenario, { confidence = "95%" })
    for _, workload in ipairs(scenario.workloads) do
      negotiation:tell(workload.name, 0, 0)
      negotiation:tell(workload.name, workload.max, workload.utility(workload.max))
    end
    local task = allot.spawn(negotiation.result, negotiation)
    assert.is_false(task:done())
    task:cancel()
    assert.is_true(negotiation:result().estimate.loss > 0)
  end)
end)
