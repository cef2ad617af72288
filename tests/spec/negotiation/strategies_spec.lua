local allot = require "allot"
local expect = require "support.expect"
local scratch = require "support.scratch"

local function roots()
  return {
    capacity = 100,
    workloads = { { name = "a", utility = math.sqrt, jobs = 2 }, { name = "b", utility = math.sqrt, min = 10 } },
  }
end

local function total(field, spec, options, adjust)
  local sum = 0
  for seed = 1, 5 do
    spec.seed = seed
    local scenario = allot.generate(spec)
    if adjust then adjust(scenario) end
    local result = allot.negotiate(scenario, options)
    sum = sum + (type(field) == "function" and field(result) or result[field])
  end
  return sum
end

describe("a strategy's view", function()
  it("shows bins, marks what is pending, and cannot change the samples", function()
    local views = {}
    local function choose(view)
      views[#views + 1] = view
      return { { workload = "a", amount = 30 } }
    end
    local negotiation = allot.negotiation(roots(), { strategy = { choose = choose } })
    for _, known in ipairs { { "a", 0 }, { "a", 90 }, { "b", 10 }, { "b", 100 } } do
      negotiation:tell(known[1], known[2], math.sqrt(known[2]))
    end
    assert.same({ { workload = "a", amount = 30 } }, negotiation:ask(1))
    assert.same({}, negotiation:ask(1))
    local first, second = views[1].workloads[1], views[2].workloads[1]
    assert.same({ 1, 45, 2 }, { views[1].round, first.bins[1].middle, first.slots })
    assert.same(
      { { { workload = "a", amount = 30 } }, nil, 1 },
      { views[2].pending, second.bins[1].middle, second.slots }
    )
    assert.equal(first.bins[1], first.allocation_bin)
    expect.error(function() views[1].samples:add("a", 5, 1) end, "read only")
    assert.same({ 1, 1 }, { views[1].samples:copy():add("a", 5, 1):bounds("a", 5) })
  end)

  it("calls start once, and keeps state and options", function()
    local calls = {}
    local result = allot.negotiate(roots(), {
      option = { amount = "7" },
      max_queries = 7,
      strategy = {
        options = { amount = 1 },
        start = function(view)
          table.insert(calls, "start")
          view.state.next = 20
          return { { workload = "a", amount = view.options.amount } }
        end,
        choose = function(view)
          table.insert(calls, view.round)
          view.state.next = view.state.next + 1
          return { { workload = "a", amount = view.state.next } }
        end,
      },
    })
    assert.same({ "start", 1, 2 }, { table.unpack(calls, 1, 3) })
    assert.same({ 7, 21, 22 }, { result.samples[5].amount, result.samples[6].amount, result.samples[7].amount })
  end)
end)

describe("a bin's peak and stake", function()
  ---The first view of workloads that share 12 units, each with its answers by amount.
  local function view_of(shape, answers)
    local seen
    local function choose(view)
      seen = seen or view
      return {}
    end
    local function never_asked() error("every answer is told") end
    local scenario = { capacity = 12, tolerance = 0, workloads = {} }
    for i, name in ipairs { "a", "b" } do
      scenario.workloads[i] = { name = name, shape = shape, utility = never_asked }
    end
    local negotiation = allot.negotiation(scenario, { strategy = { choose = choose } })
    for _, answer in ipairs(answers) do
      negotiation:tell(table.unpack(answer))
    end
    negotiation:ask(1)
    return seen
  end

  local answers = {
    { "a", 0, 0 },
    { "a", 4, 40 },
    { "a", 8, 60 },
    { "a", 12, 64 },
    { "b", 0, 0 },
    { "b", 5, 35 },
    { "b", 9, 47 },
    { "b", 12, 50 },
  }

  ---The most that the upper bound earns at the price, over every amount from `first` to `last`.
  local function best_net(view, name, first, last)
    local best = -math.huge
    for amount = first, last do
      best = math.max(best, select(2, view.samples:bounds(name, amount)) - view.price * amount)
    end
    return best
  end

  it("lie one step into a monotone bin, or one past the allocation, and weigh the gap against the price", function()
    local view = view_of("monotone", answers)
    -- The best pair of samples that fits is a at 4 and b at 5, so the split lies in the bins above those.
    local a, b = view.allocation.a, view.allocation.b
    assert.is_true(4 <= a and a < 8 and 5 <= b and b < 9 and view.price > 0)
    local expected = {
      { peaks = { 1, a + 1, 9 }, uppers = { 40, 60, 64 }, gaps = { 40, 20, 4 } },
      { peaks = { 1, b + 1, 10 }, uppers = { 35, 47, 50 }, gaps = { 35, 12, 3 } },
    }
    for i, known in ipairs(expected) do
      local nets = {}
      for j, peak in ipairs(known.peaks) do
        nets[j] = known.uppers[j] - view.price * peak
      end
      for j, peak in ipairs(known.peaks) do
        local bin = view.workloads[i].bins[j]
        assert.equal(peak, bin.peak)
        assert.near(known.gaps[j] - (math.max(table.unpack(nets)) - nets[j]), bin.stake, 1e-9)
      end
    end
  end)

  it("lie where a concave bin's upper bound earns most at the price, and weigh the bounds there", function()
    local view = view_of("concave", answers)
    assert.is_true(view.price > 0)
    for _, workload in ipairs(view.workloads) do
      local name = workload.name
      assert.equal(3, #workload.bins)
      for _, bin in ipairs(workload.bins) do
        assert.is_true(bin.low < bin.peak and bin.peak <= bin.high)
        local net = best_net(view, name, bin.low + 1, bin.high)
        local lower, upper = view.samples:bounds(name, bin.peak)
        assert.near(net, upper - view.price * bin.peak, 1e-9)

        local stake = upper - lower - (best_net(view, name, 1, 12) - net)
        -- What is unknown at the allocation and at the witness is at stake, whatever the price.
        for _, amount in ipairs { view.allocation[name], view.witness[name] } do
          if bin.low < amount and amount <= bin.high then
            lower, upper = view.samples:bounds(name, amount)
            stake = math.max(stake, upper - lower)
          end
        end
        assert.near(stake, bin.stake, 1e-9)
      end
    end
  end)
end)

describe("a copy of plan-ahead", function()
  local function source() return scratch.read("strategies/plan-ahead.lua") end

  it("says which folder it needs", function()
    local path = scratch.write("alone.lua", source())
    expect.error(function() allot.strategy(path) end, "no file " .. scratch.path("plan_ahead/market.lua"))
  end)

  it("runs its own parts, even after the built-in one", function()
    allot.strategy("plan-ahead")
    local path = scratch.write("changed.lua", source())
    assert(require("luv").fs_mkdir(scratch.path("plan_ahead"), tonumber("700", 8)))
    scratch.write("plan_ahead/market.lua", 'error("my own market")')
    expect.error(function() allot.strategy(path) end, "my own market")
  end)
end)

describe("a poor strategy", function()
  it("that offers nothing is helped to the end, with a warning", function()
    local result = allot.negotiate(roots(), { strategy = { name = "idle", choose = function() return {} end } })
    assert.is_true(result.certified)
    expect.warning(result, ('strategy "idle" offered nothing new in %d rounds'):format(result.queries - 4))
  end)

  it("stops the run, which keeps what it learned", function()
    for message, offered in pairs {
      ['there is no workload "c"'] = { { workload = "c", amount = 1 } },
      ["must be a multiple of the step, 1, not 1.5"] = { { workload = "a", amount = 1.5 } },
      ['the amount for workload "b" must be from 10 to 100, not 5'] = { { workload = "b", amount = 5 } },
      ["must return a list of them"] = { workload = "a", amount = 1 },
    } do
      local result = allot.negotiate(roots(), { strategy = { choose = function() return offered end } })
      assert.same({ "failed", 4 }, { result.stopped, #result.samples })
      expect.contains(result.error, message)
    end
  end)

  it("is shown its own line, and a misspelt variable", function()
    local path = scratch.write(
      "mine.lua",
      "local function pick(view)\n return veiw.slots\nend\nreturn { choose = function(view)\n return { pick(view) } end }"
    )
    local message = allot.negotiate(roots(), { strategy = path }).error
    expect.contains(message, ('strategy "mine": %s:2: there is no variable "veiw"'):format(path))
    expect.contains(message, path .. ":5:")
    assert.is_nil(message:find("negotiation.lua"))
  end)
end)

describe("the built-in strategies", function()
  it("reproduce the paper: heuristic split is far ahead of halving and of random queries", function()
    for workloads = 3, 4 do
      local regrets = {}
      for _, strategy in ipairs { "heuristic-split", "halve-all-bins", "random" } do
        regrets[strategy] = total(
          "regret",
          { family = "datacenter", workloads = workloads },
          { strategy = strategy, tolerance = 0, max_queries = 25 * workloads }
        )
      end
      assert.is_true(regrets["heuristic-split"] * 4 < math.min(regrets["halve-all-bins"], regrets.random))
    end
  end)

  it("have a default that asks less than widest gap, which asks less than the paper", function()
    for _, spec in ipairs { { family = "cliffs", workloads = 12 }, { family = "datacenter", workloads = 4 } } do
      local widest = total("queries", spec, { strategy = "widest-gap" })
      assert.is_true(
        total("queries", spec) < widest and widest < total("queries", spec, { strategy = "heuristic-split" })
      )
    end
  end)

  it("have a default that keeps its lead when no one price fits", function()
    local scenario = allot.generate { family = "concave", workloads = 7, seed = 3 }
    local worth, needed = 0.75 * allot.negotiate(scenario, { tolerance = "10%" }).value, 0.9 * scenario.capacity
    -- For each unit it earns more than the others' last ones, but it wants nearly all or nothing.
    table.insert(scenario.workloads, { name = "lump", utility = function(x) return x >= needed and worth or 0 end })
    local result = allot.negotiate(scenario)
    assert.is_true(result.certified)
    assert.is_true(result.queries < allot.negotiate(scenario, { strategy = "widest-gap" }).queries)
  end)

  it("have a default that lines up a few workloads' samples with what the minimums leave", function()
    local workloads = {
      { name = "a", min = 7, max = 700, utility = math.sqrt },
      { name = "b", min = 30, max = 911, utility = math.sqrt },
      { name = "c", min = 0, max = 555, utility = math.sqrt },
    }
    local result = allot.negotiate({ capacity = 37 + 1024, workloads = workloads }, { max_queries = 15 })
    local minimums, inside = { a = 7, b = 30, c = 0 }, 0
    for k = 2 * #workloads + 1, #result.samples do
      local sample = result.samples[k]
      assert.equal(0, (sample.amount - minimums[sample.workload]) % 32)
      inside = inside + 1
    end
    assert.equal(9, inside)
  end)

  it("have a default that fills eight slots with few extra queries", function()
    local spec = { family = "cliffs", workloads = 12 }
    local alone = total("queries", spec)
    assert.is_true(total("queries", spec, { jobs = 8 }) <= 1.15 * alone)
    assert.is_true(total("rounds", spec, { jobs = 8 }) <= alone / 4)
  end)

  it("have a default that spares the dear workloads", function()
    local function true_cost(result)
      local cost = 0
      for i, workload in ipairs(result.workloads) do
        cost = cost + workload.samples * (i % 2 == 0 and 20 or 1)
      end
      return cost
    end
    local function declare_costs(scenario)
      for i, workload in ipairs(scenario.workloads) do
        workload.cost = i % 2 == 0 and 20 or 1
      end
    end
    local spec = { family = "concave", workloads = 4 }
    assert.is_true(total("cost", spec, nil, declare_costs) < 0.88 * total(true_cost, spec))
  end)

  it("have a default that asks many workloads a round when there are many", function()
    local result = allot.negotiate(allot.generate { family = "cliffs", workloads = 60 })
    assert.is_true(result.certified and result.rounds * 10 < result.queries)
  end)
end)
