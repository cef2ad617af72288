local allot = require "allot"
local expect = require "support.expect"
local oracle = require "support.oracle"
local process = require "support.process"
local random_stream = require "allot.base.random"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"

local PROBLEMS = tonumber(os.getenv("ALLOT_PROBLEMS")) or 60

-- `a` earns 1 for each unit and `b` 3, so a split's worth is plain.
local function lines(a, b, extra)
  local workloads = {
    schema.merge({ name = "a", current = a, utility = function(amount) return amount end }, extra or {}),
    { name = "b", current = b, utility = function(amount) return 3 * amount end },
  }
  return { capacity = 10, workloads = workloads }
end

local function opening(result) return (tostring(result):match("^(.-)\n\n"):gsub("%s+", " ")) end

describe("a current split", function()
  it("is measured right after the end points, and the text opens with the gain", function()
    local result = allot.negotiate(lines(6, 4))
    assert.same({ 6, 4 }, { result.samples[5].amount, result.samples[6].amount })
    assert.same({ { a = 6, b = 4 }, 12 }, { result.current.allocation, result.current.gain })
    assert.is_true(result.current.regret >= 12)
    assert.matches("^Changing from today's split would gain at least 12%. No split beats", opening(result))
    assert.equal(5, allot.negotiate(lines(6, 4), { max_queries = 5 }).queries)
  end)

  it("is kept while it is within the tolerance", function()
    local result = allot.negotiate(lines(1, 9), { tolerance = 5 })
    assert.same({ a = 1, b = 9 }, result.allocation)
    assert.same({ true, true, 0 }, { result.current.kept, result.current.good_enough, result.current.gain })
    assert.equal("Today's split is already within the tolerance of 5, so it is kept.", opening(result))
  end)

  it("may be above the capacity, and then changing may lose", function()
    local result = allot.negotiate(lines(8, 9))
    expect.warning(result, "adds up to 17, more than the capacity of 10")
    assert.same({ allocation = { a = 8, b = 9 }, gain = -5, kept = false, good_enough = false }, result.current)
    expect.contains(opening(result), "may gain nothing, and could be worse by up to 5.")
  end)

  it("is bounded by its neighbours off the grid or below a min, and not judged above a max", function()
    local between = allot.negotiate(lines(5.5, 4))
    expect.warning(between, "is no multiple of the step. The gain is counted from 6.")
    assert.equal(12, between.current.gain)
    local below = allot.negotiate(lines(1, 4, { min = 2 }))
    assert.same({ 12 }, { below.current.gain, below.current.regret })
    local above = allot.negotiate(lines(6, 4, { max = 5 }))
    expect.warning(above, "nothing is measured above 5")
    assert.same({}, { above.current.gain, above.current.regret })
  end)

  it("has no figures where it fails or dips", function()
    for at_six, warning in pairs { [false] = "the workload fails there", [-1] = "scores worse than a smaller one" } do
      local function utility(amount)
        if amount ~= 6 then return amount end
        return at_six or nil, "broken"
      end
      local result = allot.negotiate(lines(6, 4, { utility = utility }), { tolerance = 100 })
      expect.warning(result, warning)
      assert.same({ allocation = { a = 6, b = 4 }, kept = false, good_enough = false }, result.current)
      expect.contains(opening(result), "do not show")
    end
  end)

  it("is refused if it is partial or of the wrong form", function()
    expect.error(function() allot.negotiate(lines(6, nil)) end, 'no amount for "b"')
    expect.error(function() allot.negotiate(lines({ cpu = 1 }, 1)) end, "current is a table by resource")
    expect.error(function() allot.negotiate(lines(-1, 1)) end, "current")
  end)

  it("is an estimate under confidence, in fields of its own", function()
    local result = allot.negotiate(lines(6, 4), { confidence = "95%", tolerance = "5%" })
    assert.same({}, { result.current.gain, result.current.regret })
    assert.near(12, result.current.estimate.expected_gain, 2)
    assert.matches("^With 95%% confidence, changing from today's split would gain at least", opening(result))
  end)

  it("gives way under confidence if it is not within the tolerance, though a move gains little", function()
    local scenario = lines(82, 18, { utility = function(amount) return 3 * math.sqrt(amount) end })
    scenario.capacity, scenario.workloads[2].utility = 100, math.sqrt
    assert.is_true(allot.negotiate(scenario, { confidence = "95%" }).confident)
  end)

  it("comes from --current, with units, for every command", function()
    local scenario = scratch.write(
      "lines.lua",
      [[return { capacity = "10GiB", workloads = {
        { name = "a", current = "1024MiB", utility = function(amount) return amount end },
        { name = "b", current = 4, utility = function(amount) return 3 * amount end } } }]]
    )
    local function json_of(...) return expect.exit(process.allot { ... }, 0):json() end
    local report = scratch.path("report.html")
    local ran = process.allot { "run", scenario, "--current", "a=6144MiB", "--json", "--report", report }
    assert.equal(12, ran:json().current.gain)
    assert.matches("would gain at least 12", scratch.read(report):match('<p class="lead">(.-)</p>'))
    local saved = scratch.write("ran.json", ran.out)
    expect.exit(process.allot { "solve", saved, "--capacity=10" }, 0, "--current")
    for _, command in ipairs { "solve", "next" } do
      assert.equal(
        12,
        json_of(command, saved, "--capacity=10", "--current=a=6", "--current=b=4", "--json").current.gain
      )
    end
    assert.equal(12, allot.read(saved, { capacity = 10 }):solve({ current = { a = 6, b = 4 } }).current.gain)
    assert.is_true(json_of("run", scenario, "--current", saved, "--json").current.kept)
    local period = json_of("provision", scenario, "--periods=1", "--current=a=6", "--json")
    assert.same({ 12, { workload = "a", from = 6, to = 0 } }, { period.current.gain, period.changes[1] })
    expect.exit(process.allot { "run", scenario, "--current=c=1" }, 2, "--current")
  end)
end)

describe("workloads that hold their current amounts", function()
  local function system(live)
    local scenario, held = lines(6, 4), { a = 6, b = 4 }
    for _, workload in ipairs(scenario.workloads) do
      workload.live = live
      function workload.apply(amount)
        held[workload.name] = amount
        assert(held.a + held.b <= 10, "above the capacity")
      end
    end
    return scenario, held
  end

  it("are restored after a live run", function()
    local scenario, held = system(true)
    assert.same({ a = 6, b = 4 }, allot.negotiate(scenario).in_force)
    assert.same({ a = 6, b = 4 }, held)
  end)

  it("are provisioned from there, until the journal knows better", function()
    local scenario, held = system()
    local options = { periods = 1, journal = scratch.path("held.jsonl") }
    local changes = { { workload = "a", from = 6, to = 0 }, { workload = "b", from = 4, to = 10 } }
    assert.same(changes, allot.provision(scenario, options).changes)
    local again = allot.provision(scenario, options)
    assert.same({ {}, { a = 0, b = 10 } }, { again.changes, held, again.current })
    expect.warning(again, "as allot has recorded")
  end)
end)

describe("against brute force, a current split", function()
  -- With two resources, a workload earns the sum of two curves, so the best split of each is found by itself.
  local function problem(seed, noise)
    local random, resources = random_stream(seed), seed % 3 == 0 and { "cpu", "memory" } or { "amount" }
    local size, curves, workloads = resources[2] and random(3, 7) or random(4, 30), { {}, {} }, {}
    local is_concave = not resources[2] and random() < 0.3
    local function amount_of(pick) return resources[2] and { cpu = pick(), memory = pick() } or pick() end
    local function worth(name, amount)
      local total = 0
      for k, resource in ipairs(resources) do
        local part = resources[2] and amount[resource] or amount
        local low, high = curves[k][name][math.floor(part)], curves[k][name][math.ceil(part)]
        total = total + low + (high - low) * (part % 1)
      end
      return total
    end
    local count = random(2, 3)
    for i = 1, count do
      local name = "w" .. i
      for k in ipairs(resources) do
        curves[k][name] = oracle.random_curve(random, 0, size, is_concave)
      end
      workloads[i] = {
        name = name,
        shape = is_concave and "concave" or nil,
        noise = noise,
        current = amount_of(function() return random(0, 4 * size // (3 * count)) + (random() < 0.1 and 0.5 or 0) end),
        utility = function(amount) return worth(name, amount) + (noise or 0.3) * (2 * random() - 1) end,
      }
    end
    local function total(allocation)
      local sum = 0
      for name, amount in pairs(allocation) do
        sum = sum + worth(name, amount)
      end
      return sum
    end
    local scenario = { capacity = amount_of(function() return size end), workloads = workloads }
    scenario.max_queries, scenario.tolerance = 2 * count + random(0, 25), random(1, 15) .. "%"
    return scenario, total, oracle.optimum(curves[1], size) + oracle.optimum(curves[2], size)
  end

  it("never gains less or loses more than is proven", function()
    local regrets = 0
    for seed = 1, PROBLEMS do
      local scenario, total, optimum = problem(seed, seed % 2 * 0.3)
      local result = allot.negotiate(scenario)
      local today = result.current
      assert.is_true(total(result.allocation) - total(today.allocation) >= today.gain - 1e-9, "seed " .. seed)
      assert.is_true(optimum - total(today.allocation) <= (today.regret or math.huge) + 1e-9, "seed " .. seed)
      if today.regret then regrets = regrets + 1 end
    end
    assert.is_true(regrets > PROBLEMS / 3)
  end)

  it("seldom gains less or loses more than is estimated", function()
    local count, short, beyond = PROBLEMS // 4, 0, 0
    for seed = 1, count do
      local scenario, total, optimum = problem(seed)
      local result = allot.negotiate(scenario, { confidence = "90%" })
      local estimate, worth = result.current.estimate, total(result.current.allocation)
      if total(result.allocation) - worth < (estimate.gain or -math.huge) - 1e-9 then short = short + 1 end
      if optimum - worth > (estimate.loss or math.huge) + 1e-9 then beyond = beyond + 1 end
    end
    assert.is_true(math.max(short, beyond) <= 0.1 * count + 3 * math.sqrt(0.1 * 0.9 * count))
  end)
end)
