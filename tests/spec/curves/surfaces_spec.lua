local allot = require "allot"
local curves = require "allot.curves"
local expect = require "support.expect"
local lp_export = require "allot.curves.lp_export"
local process = require "support.process"
local random_stream = require "allot.base.random"
local scratch = require "support.scratch"

local function at(cpu, memory) return { cpu = cpu, memory = memory } end

local function empty(workloads, new)
  local spec = { capacity = at(4, 1024), step = at(0.5, 128), unit = { memory = "MiB" }, workloads = workloads }
  return (new or allot.samples)(spec)
end

local function pair(new)
  local samples = empty({ "a", "b" }, new)
  for _, name in ipairs(samples.names) do
    samples:add(name, at(0, 0), 0):add(name, at(2, 512), 5):add(name, at(4, 1024), 8)
  end
  return samples
end

local function refuses(message, action, ...)
  local arguments = { ... }
  expect.error(function() action(table.unpack(arguments)) end, message)
end

describe("samples over several resources", function()
  it("bound an amount by the samples below and above it", function()
    local samples = empty { "a" }:add("a", at(1, 256), 2, 3):add("a", at(3, 768), 7):add("a", at(2, 768), 7)
    assert.same({ 2, 7 }, { samples:bounds("a", at(1.5, 256)) })
    assert.same({ -math.huge, 7 }, { samples:bounds("a", at(0.5, 512)) })
    assert.same({ 2, math.huge }, { samples:bounds("a", at(4, 256)) })
    assert.same(at(2, 768), samples:ceiling("a", at(1.5, 256)))
    assert.is_nil(samples:ceiling("a", at(4, 256)))
    assert.same({ amount = at(2, 768), lower = 7, upper = 7, dip = false }, samples:points("a")[2])
  end)

  it("have corners one step past a sample or a crash", function()
    local samples = empty { { name = "a", min = at(0, 0) } }:add("a", at(4, 1024), 9):avoid("a", at(4, 128))
    samples:add("a", at(1, 512), 5)
    assert.same({
      { amount = at(0, 256), upper = 5 },
      { amount = at(0, 640), upper = 9 },
      { amount = at(1.5, 256), upper = 9 },
    }, samples:corners("a"))
    assert.is_true(samples:would_crash("a", at(2, 128)))
    assert.same({ a = at(0, 256) }, samples:cheapest_corners())
    assert.is_false(samples:add("a", at(3, 128), 1):would_crash("a", at(2, 128)))
  end)

  it("say whether a split is known, and whether one is still possible", function()
    local samples = empty { "a", "b" }:add("a", at(1, 1024), 1):add("b", at(1, 1024), 1)
    assert.is_false(samples:has_split())
    refuses("of memory add up to 2,048 MiB, more than the capacity of 1,024 MiB", samples.minimax, samples)
    assert.is_nil(samples:avoid("a", at(4, 512)):avoid("b", at(4, 512)):cheapest_corners())
    assert.is_true(pair():has_split())
  end)

  it("give the regret with a witness that earns it", function()
    local samples, even = pair(), { a = at(2, 512), b = at(2, 512) }
    for _, engine in ipairs { "knapsack", "glpk" } do
      -- One might earn 8 with a step more of cpu, and the other with a step more of memory.
      local regret, witness, solution = samples:max_regret(even, { engine = engine })
      assert.equal(6, regret)
      assert.equal(6, samples:pairwise_regret(even, witness))
      assert.equal(10, solution.value)
      assert.is_number(solution.price.memory)
    end
    assert.same(even, samples:best_value().allocation)
    assert.equal(6, samples:minimax().regret)
  end)

  it("hand out nothing above a dip or a failure", function()
    local samples = pair():add("a", at(2.5, 512), 1):avoid("b", at(0.5, 128))
    assert.same({ a = at(2, 512), b = at(0, 0) }, samples:hand_out { a = at(3, 640), b = at(1, 256) })
    assert.same({ 4, 1 }, { samples:count("a") })
  end)

  it("are copied, and give a user amounts that may be changed", function()
    local samples = pair()
    samples:copy():add("a", at(1, 128), 4)
    assert.equal(3, (samples:count("a")))
    samples:points("a")[1].amount.cpu = 3
    assert.same(at(0, 0), samples:points("a")[1].amount)
    local inside = pair(curves.new)
    assert.is_true(rawequal(inside:points("a")[2].amount, inside:best_value().allocation.b))
    refuses("read only", samples.add, samples:read_only_twin(), "a", at(1, 128), 4)
  end)

  it("name the cause of bad input", function()
    local samples = pair()
    refuses("must be a table such as", samples.add, samples, "a", 3, 1)
    refuses('lacks the resource "memory"', samples.bounds, samples, "a", { cpu = 1 })
    refuses("has a sample already", samples.add, samples, "a", at(0, 0), 1)
    refuses("the utility of workload", samples.add, samples, "a", at(1, 0), "x")
    refuses('the solver "exact" handles only one resource', samples.minimax, samples, { solver = "exact" })
    refuses("samples:bins handles only one resource", samples.bins, samples, "a")
    refuses("the amounts of cpu add up to 5", samples.max_regret, samples, { a = at(4, 0), b = at(1, 0) })
    refuses('the shape "concave" handles only one resource', empty, { { name = "a", shape = "concave" } })
    refuses("no step of cpu between", empty, { { name = "a", min = { cpu = 1.1 }, max = { cpu = 1.4 } } })
    local bare = empty { { name = "a", max = { cpu = 2 } } }
    refuses('the cpu of workload "a" is 3, above its max of 2', bare.avoid, bare, "a", at(3, 0))
    refuses('workload "a" has no samples', bare.minimax, bare)
    refuses("has no sample at or below cpu 1, memory 0 MiB", bare.max_regret, bare, { a = at(1, 0) })
  end)

  it("are written as a program that glpsol solves to the same regret", function()
    for seed = 1, 5 do
      local random = random_stream(seed)
      local samples = allot.samples { capacity = { x = 40, y = 50, z = 60 }, workloads = { "a", "b", "c" } }
      for _, name in ipairs(samples.names) do
        samples:add(name, { x = 2, y = 3, z = 1 }, 0):add(name, { x = 40, y = 50, z = 60 }, 60)
        for k = 1, 12 do
          local amount = { x = 2 + 3 * k, y = random(3, 50), z = random(1, 60) }
          samples:add(name, amount, math.min(amount.x, amount.y, amount.z) + random())
        end
      end
      local solution = samples:minimax { quick = true }
      local program = scratch.write("surfaces.lp", lp_export(samples, solution.allocation))
      expect.exit(process.run { "glpsol", "--lp", program, "-o", scratch.path("surfaces.txt") }, 0)
      local report = scratch.read(scratch.path("surfaces.txt"))
      assert.near(solution.regret, tonumber(report:match("regret = (%S+)")), 1e-6)
    end
  end)
end)
