local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local schema = require "allot.base.schema"

local function pair(first, second, more)
  local workloads = {
    schema.merge({ name = "a", utility = math.sqrt }, first or {}),
    schema.merge({ name = "b", utility = function(amount) return 2 * math.sqrt(amount) end }, second or {}),
  }
  return schema.merge({ capacity = 1000, workloads = workloads }, more or {})
end

local function count_asked(result, name)
  local count = 0
  for _, sample in ipairs(result.samples) do
    count = count + (sample.workload == name and 1 or 0)
  end
  return count
end

describe("a scenario", function()
  it("puts limits on the grid: min up, max and the capacity down", function()
    local result = allot.negotiate(pair({ min = 0.25, max = 0.59 }, { max = 99 }, { capacity = 1.99, step = 0.1 }))
    assert.same(
      { 1.9, 0.3, 0.5, 1.6 },
      { result.capacity, result.workloads[1].min, result.workloads[1].max, result.workloads[2].max }
    )
  end)

  it("turns an answer into a utility by transform, weight and minimize", function()
    local result = allot.negotiate(
      pair { min = 4, max = 4, weight = 3, minimize = true, transform = function(answer) return answer + 5 end }
    )
    assert.same({ workload = "a", amount = 4, answer = 2, utility = -21 }, result.samples[1])
  end)

  it("works with one workload, no capacity, too much capacity, flat curves and negative utilities", function()
    local lone = allot.negotiate { capacity = 9, workloads = { { name = "a", utility = math.sqrt } } }
    assert.same({ { a = 9 }, 3, 0, 2 }, { lone.allocation, lone.value, lone.regret, lone.queries })
    assert.same({ a = 0, b = 0 }, allot.negotiate(pair(nil, nil, { capacity = 0 })).allocation)
    assert.same({ a = 9, b = 4 }, allot.negotiate(pair({ max = 9 }, { max = 4 })).allocation)
    local flat = allot.negotiate(pair({ utility = function() return 0 end }, { utility = function() return 0 end }))
    assert.same({ true, 4 }, { flat.certified, flat.queries })
    local negative = allot.negotiate(
      pair({ utility = function(x) return x / 10 - 500 end }, { utility = function(x) return -50 / (x + 1) end })
    )
    assert.is_true(negative.certified and negative.value < 0)
  end)

  it("is refused with the cause", function()
    for message, scenario in pairs {
      ['workload "a" has no field "minimise"; did you mean "minimize"?'] = pair { minimise = true },
      ['the scenario has no field "tolerence"; did you mean "tolerance"?'] = pair(nil, nil, { tolerence = 1 }),
      ["the minimums add up to 9,216 MiB, more than the capacity of 8,192 MiB"] = pair(
        { min = 9000 },
        { min = 216 },
        { capacity = 8192, unit = "MiB" }
      ),
      ['two workloads are named "a"'] = pair(nil, { name = "a" }),
      ['workload "a": weight must be a positive number, not -1'] = pair { weight = -1 },
      ["no multiple of the step, 10, lies between its min of 11 and its max of 19"] = pair(
        { min = 11, max = 19 },
        nil,
        { step = 10 }
      ),
      ['the scenario needs "capacity"'] = { workloads = {} },
      ["the scenario has no workloads"] = { capacity = 1, workloads = {} },
      ["max_queries is 3, but the end points alone take 4 queries"] = pair(nil, nil, { max_queries = 3 }),
      ["max_cost is 5, but the end points alone cost 22"] = pair({ cost = 10 }, nil, { max_cost = 5 }),
      ['there is no strategy "widest-gaps"; did you mean "widest-gap"?'] = pair(nil, nil, { strategy = "widest-gaps" }),
      ['has no option "openning"; did you mean "opening"?'] = pair(
        nil,
        nil,
        { strategy = "random", option = { openning = 1 } }
      ),
      ["the glpk engine is trusted up to 10,000,000 steps"] = pair(nil, nil, { capacity = 1e9, engine = "glpk" }),
    } do
      expect.error(function() allot.negotiate(scenario) end, message)
    end
  end)
end)

describe("a negotiation", function()
  it("asks for the end points first, has no bound before them, and asks nothing twice", function()
    local negotiation, seen = allot.negotiation(pair()), {}
    assert.same({ { workload = "a", amount = 0 }, { workload = "b", amount = 0 } }, negotiation:ask(9))
    assert.same({}, negotiation:ask(9))
    negotiation:tell("a", 0, 0)
    negotiation:tell("b", 0, 0)
    negotiation:tell("b", 0, 99)
    assert.is_nil(negotiation:result().allocation)
    while not negotiation:done() do
      local query = negotiation:ask()[1]
      assert.is_nil(seen[query.workload .. query.amount])
      seen[query.workload .. query.amount] = true
      negotiation:tell(query.workload, query.amount, math.sqrt(query.amount))
    end
    local result = negotiation:result()
    assert.is_true(result.certified)
    assert.same(
      { round = result.rounds, queries = result.queries, value = result.value, regret = result.regret },
      result.history[result.rounds + 1]
    )
  end)

  it("keeps within each budget", function()
    local by_count = allot.negotiate(pair(), { max_queries = 7, jobs = 2 })
    assert.same({ "max_queries", 7, false }, { by_count.stopped, by_count.queries, by_count.certified })
    local by_cost = allot.negotiate(pair { cost = function(amount) return 1 + amount / 100 end }, { max_cost = 30 })
    local spent = 0
    for _, sample in ipairs(by_cost.samples) do
      spent = spent + (sample.workload == "a" and 1 + sample.amount / 100 or 1)
    end
    assert.equal("max_cost", by_cost.stopped)
    assert.near(spent, by_cost.cost, 1e-9)
    assert.is_true(spent <= 30)
    local by_time = allot.negotiate(pair { utility = function() allot.sleep(1000) end }, { max_time = 0.05, jobs = 2 })
    assert.same({ "max_time", nil }, { by_time.stopped, by_time.allocation })
  end)

  it("stops once the regret is less than a query would cost", function()
    local result = allot.negotiate(pair({ cost = 4 }, { cost = 4 }), { price = 2 })
    assert.equal("not_worth_asking", result.stopped)
    assert.is_true(result.regret < 8 and result.history[#result.history - 1].regret >= 8)
  end)

  it("refills a free slot at once, and keeps a workload to its own jobs", function()
    local running, most, log = { a = 0, b = 0 }, { a = 0, b = 0 }, {}
    local function logged(name, may_end)
      return function(amount)
        running[name] = running[name] + 1
        most[name] = math.max(most[name], running[name])
        allot.sleep(0)
        if may_end then process.wait_for(function() return may_end(amount) end) end
        running[name], log[#log + 1] = running[name] - 1, name
        return math.sqrt(amount)
      end
    end
    local function after_both_of_b() return #log >= 2 end
    allot.negotiate(
      pair({ utility = logged("a", after_both_of_b) }, { utility = logged("b") }),
      { jobs = 2, max_queries = 8 }
    )
    assert.same({ { a = 1, b = 1 }, "b", "b" }, { most, log[1], log[2] })
    -- The opening has four queries for b between its limits, and none of them ends before three have run at once.
    local function once_three_ran(amount) return amount % 1000 == 0 or most.b >= 3 end
    allot.negotiate(
      pair({ utility = logged("a") }, { utility = logged("b", once_three_ran), jobs = 3 }),
      { jobs = 8, strategy = "halve-all-bins", option = { opening = 4 }, max_queries = 30 }
    )
    assert.same({ a = 1, b = 3 }, most)
  end)

  it("asks for an absolute tolerance when costs and payoffs cancel", function()
    local scenario = pair { utility = function(amount) return math.sqrt(amount) - math.sqrt(5000) end }
    local result = allot.negotiate(scenario)
    assert.equal("exhausted", result.stopped)
    expect.warning(result, "Give an absolute tolerance")
    assert.is_true(allot.negotiate(scenario, { tolerance = 0.5 }).certified)
    local steep = { min = 1, minimize = true, utility = function(amount) return 1e6 / amount ^ 2 end }
    assert.is_true(allot.negotiate(pair(steep, steep)).certified) -- Tiny beside its range, but nothing cancels.
  end)
end)

describe("a dip", function()
  local function peaked(amount) return 100 * math.exp(-((amount - 300) / 150) ^ 2) end

  it("is explained, clears consistent, and has its peak probed", function()
    local result = allot.negotiate(pair { utility = peaked })
    assert.same({ "tolerance", false, false }, { result.stopped, result.consistent, result.certified })
    expect.warning(result, 'workload "a" does worse with more')
    assert.is_true(peaked(result.allocation.a) > 99)
    assert.is_true(#result.warnings <= 2)
  end)

  it("is an error under strict", function()
    local result = allot.negotiate(pair { utility = peaked }, { strict = true })
    assert.equal("failed", result.stopped)
    expect.contains(result.error, "1.832 at 0, but 3.484e-08 at 1,000")
  end)
end)

describe("a failure", function()
  local function failing(where)
    return function(amount)
      if where(amount) then return nil, "out of memory" end
      return math.sqrt(amount)
    end
  end

  it("inside the range is gone around, and never handed out", function()
    local asked = {}
    local utility = failing(function(amount)
      asked[amount] = (asked[amount] or 0) + 1
      return amount == 4
    end)
    local result = allot.negotiate(
      { capacity = 8, workloads = { { name = "a", utility = utility }, { name = "b", utility = math.sqrt } } },
      { tolerance = 0 }
    )
    assert.same({ 1, "exhausted" }, { asked[4], result.stopped })
    assert.not_equal(4, result.allocation.a)
    assert.same({ { workload = "a", amount = 4, message = "out of memory" } }, result.failures)
    assert.is_true(result.regret >= 4 - math.sqrt(3) - math.sqrt(5))
  end)

  it("at an end point, or again and again, stops the run with advice", function()
    local at_min = allot.negotiate(pair { utility = failing(function(amount) return amount == 0 end) })
    expect.contains(
      at_min.error,
      'workload "a" at 0 failed: out of memory A bound needs its answer at its min: mend it, raise min'
    )
    local often = allot.negotiate(pair { utility = failing(function(amount) return amount % 1000 ~= 0 end) })
    expect.contains(often.error, "That makes 5 failures")
    assert.same({ "failed", false }, { often.stopped, often.certified })
    assert.is_table(often.allocation)
  end)

  it("is the answer where failed_answer says so, unless that beats a real one", function()
    local utility = failing(function(amount) return amount < 300 end)
    local result = allot.negotiate(pair { utility = utility, failed_answer = -5 })
    assert.is_true(result.certified and result.allocation.a >= 300)
    assert.same({ workload = "a", amount = 0, answer = -5, utility = -5, failed = true }, result.samples[1])
    expect.contains(
      allot.negotiate(pair { utility = utility, failed_answer = 99 }).error,
      "its failed_answer of 99 beats its real answer"
    )
  end)

  it("of the model itself is no answer, whatever failed_answer says", function()
    for message, utility in pairs {
      ["not NaN"] = function() return 0 / 0 end,
      ["not inf"] = function() return math.huge end,
      ['not "3"'] = function() return "3" end,
      ["not nil"] = function() end,
      ["negotiation_spec.lua:"] = function() error("broken") end,
    } do
      local result = allot.negotiate(pair(nil, { utility = utility, failed_answer = 0 }))
      assert.same({ "failed", 1 }, { result.stopped, #result.samples })
      expect.contains(result.error, 'workload "b" at 0')
      expect.contains(result.error, message)
    end
    expect.contains(
      allot.negotiate(pair { transform = math.log }).error,
      "what its transform gives for 0 must be a finite number"
    )
  end)
end)

describe("noise", function()
  it("sends both ends of the answer's interval through the formula", function()
    local function interval(workload)
      local sample = allot.negotiate(
        pair(schema.merge(workload, { min = 9, max = 9, utility = function() return 99 end }))
      ).samples[1]
      return { sample.lower, sample.upper }
    end
    assert.same({ 99 / 1.1, 99 / 0.9 }, interval { noise = "10%" })
    assert.same(
      { -2 * 10, -2 * math.sqrt(98) },
      interval { noise = 1, weight = 2, minimize = true, transform = math.sqrt }
    )
  end)

  it("takes the median of the repeats", function()
    local answers = { 5, 100, 7 }
    local result =
      allot.negotiate(pair { min = 1, max = 1, repeats = 3, utility = function() return table.remove(answers) end })
    assert.equal(7, result.samples[1].answer)
  end)

  it("stops early when the tolerance is out of reach, and names one that is reachable", function()
    local scenario = pair({ noise = "5%" }, { noise = "5%" }, { capacity = 100000 })
    local result = allot.negotiate(scenario)
    assert.equal("exhausted", result.stopped)
    assert.is_true(result.queries < 100)
    local reachable = table.concat(result.warnings):match("%(([%d.]+%%)%) is reachable")
    assert.is_true(allot.negotiate(scenario, { tolerance = reachable }).certified)
  end)
end)

describe("declared concavity", function()
  it("saves most queries, and is suggested once where it would", function()
    local plain, declared = allot.negotiate(pair()), allot.negotiate(pair({ shape = "concave" }, { shape = "concave" }))
    assert.is_true(declared.certified and declared.queries * 2 < plain.queries)
    assert.same({ 1, 0 }, { #plain.warnings, #declared.warnings })
    expect.warning(plain, 'declaring shape = "concave" would save queries')
  end)

  it("spends nothing on a stretch that it knows to be straight", function()
    local result = allot.negotiate(
      pair(
        { shape = "concave", utility = function(amount) return math.min(amount, 900) / 20 end },
        { shape = "concave" }
      )
    )
    assert.is_true(result.certified and count_asked(result, "a") < 10)
  end)

  it("falls back to monotone, with a warning, when contradicted", function()
    local result = allot.negotiate(
      pair({ shape = "concave", utility = function(amount) return (amount / 130) ^ 2 end }, { shape = "concave" })
    )
    expect.warning(result, 'workload "a" is declared concave, but')
    assert.same(
      { "monotone", "concave", false },
      { result.workloads[1].shape, result.workloads[2].shape, result.consistent }
    )
  end)
end)
