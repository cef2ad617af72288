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
          calls[#calls + 1], view.state.next = "start", 20
          return { { workload = "a", amount = view.options.amount } }
        end,
        choose = function(view)
          calls[#calls + 1], view.state.next = view.round, view.state.next + 1
          return { { workload = "a", amount = view.state.next } }
        end,
      },
    })
    assert.same({ "start", 1, 2 }, { table.unpack(calls, 1, 3) })
    assert.same({ 7, 21, 22 }, { result.samples[5].amount, result.samples[6].amount, result.samples[7].amount })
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
      ["what it returns must be a list"] = { workload = "a", amount = 1 },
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
