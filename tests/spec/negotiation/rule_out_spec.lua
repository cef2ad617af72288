local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"

local function twins(first, second, size)
  return {
    capacity = { cpu = size, memory = size },
    workloads = { schema.merge({ name = "a" }, first), schema.merge({ name = "b" }, second) },
  }
end

local function roots(amount) return math.sqrt(amount.cpu) + math.sqrt(amount.memory) end

describe("rule-out", function()
  it("certifies each family with fewer queries than widest-corner, and needs no help", function()
    for _, family in ipairs { "bottleneck", "threshold", "tradeoff" } do
      local scenario = allot.generate { family = family, workloads = 3 }
      local result = allot.negotiate(scenario, { tolerance = "5%" })
      assert.same({ "rule-out", true, {} }, { result.strategy, result.certified, result.warnings })
      local simple = { tolerance = "5%", strategy = "widest-corner", max_queries = result.queries }
      assert.is_false(allot.negotiate(scenario, simple).certified, family)
    end
  end)

  it("finds where crashes end on a fine grid, without creeping up on it", function()
    local function hungry(amount)
      if amount.memory < 30000 then return nil, "out of memory" end
      return math.sqrt(amount.cpu)
    end
    local scenario = twins({ utility = hungry }, { utility = roots }, 100000)
    local result = allot.negotiate(scenario, { tolerance = "5%", max_queries = 200 })
    assert.is_true(result.certified)
    assert.is_true(result.value + result.regret >= 2 * math.sqrt(50000) + math.sqrt(70000))
  end)

  it("allows for noise", function()
    local noisy = { utility = roots, noise = 0.1 }
    assert.is_true(allot.negotiate(twins(noisy, noisy, 30), { tolerance = "15%", max_queries = 200 }).certified)
  end)

  it("asks a dear workload less often", function()
    local function samples_at(cost)
      local scenario = twins({ utility = roots, cost = cost }, { utility = roots }, 30)
      return allot.negotiate(scenario, { tolerance = "10%" }).workloads[1].samples
    end
    assert.is_true(samples_at(50) < samples_at(1))
  end)

  it("asks many workloads in a round", function()
    local result = allot.negotiate(allot.generate { family = "bottleneck", workloads = 24 }, { tolerance = "20%" })
    assert.is_true(result.certified)
    assert.is_true(3 * result.rounds < result.queries - 2 * 24)
  end)

  it("says which folder a copy needs", function()
    local path = scratch.write("alone.lua", scratch.read("strategies/rule-out.lua"))
    expect.error(function() allot.strategy(path) end, "no file " .. scratch.path("rule_out/surface.lua"))
  end)
end)

describe("check --strategy, with several resources", function()
  local function check(strategy, status)
    return expect.exit(process.allot { "check", "--strategy", strategy, "--json" }, status):json().strategy
  end

  it("passes the built-in ones", function()
    for _, strategy in ipairs { "rule-out", "widest-corner" } do
      for _, examination in ipairs(check(strategy, 0)) do
        assert.equal("tolerance", examination.stopped, examination.name)
      end
    end
  end)

  it("finds invalid, repeated and missing queries, and tries both kinds for one that takes any", function()
    for kind, amount in pairs { invalid = "0.123", repeated = "view.workloads[1].max" } do
      local source =
        'return { resources = "any", choose = function(view) return { { workload = "a", amount = %s } } end }'
      local found = {}
      for _, examination in ipairs(check(scratch.write("mine.lua", source:format(amount)), 1)) do
        found[examination.name] = examination.findings
      end
      assert.same({ kind, kind }, { found.cliffs[1].kind, found["flat surfaces"][1].kind })
      if kind == "repeated" then assert.equal("missing", found["flat surfaces"][2].kind) end
    end
  end)
end)
