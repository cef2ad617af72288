local allot = require "allot"
local expect = require "support.expect"
local scratch = require "support.scratch"

local function at(cpu, memory) return { cpu = cpu, memory = memory } end

describe("a generated family with cores and memory", function()
  for _, family in ipairs { "bottleneck", "threshold", "tradeoff" } do
    it(family .. " never falls, needs both resources, and is the same on every grid", function()
      local small = allot.generate { family = family, grid = "small", seed = 3 }
      local fine = allot.generate { family = family, grid = "fine", seed = 3 }
      assert.same({ at(12000, 24576), at(1000, 2048), at(1, 1) }, { small.capacity, small.step, fine.step })
      for i, workload in ipairs(small.workloads) do
        local utility = workload.utility
        assert.same({ 0, 0 }, { utility(at(0, 16384)), utility(at(8000, 0)) })
        for cpu = 1000, 8000, 1000 do
          for memory = 2048, 16384, 2048 do
            local here = utility(at(cpu, memory))
            assert.is_true(here > 0 and here >= utility(at(cpu - 1000, memory)))
            assert.is_true(here >= utility(at(cpu, memory - 2048)))
            assert.equal(here, fine.workloads[i].utility(at(cpu, memory)))
          end
        end
      end
    end)
  end

  it("refuses a grid for one resource, and a shape for two", function()
    expect.contains(select(2, pcall(allot.generate, { family = "steps", grid = "fine" })), "takes no grid")
    expect.contains(select(2, pcall(allot.generate, { family = "tradeoff", shape = "concave" })), "two resources")
  end)
end)

describe("mm1 with a cache", function()
  local class = { arrival_rate = 2, contract = function(time) return -math.min(time, 100) end }
  local model = allot.models.mm1 { classes = { class }, step = 1, cache = { working_set = 100, miss_cost = 2 } }

  it("has the response time of a queue whose misses add work", function()
    assert.near(-1 / (12 - 2), model(at(12, 100)), 1e-12)
    assert.near(-1 / (12 - 2), model(at(12, 900)), 1e-12)
    assert.near(-1 / (6 - 2), model(at(12, 50)), 1e-12)
    assert.near(-1 / (4 - 2), model(at(12, 0)), 1e-12)
  end)

  it("names what is wrong with an amount or a cache", function()
    expect.error(function() model(3) end, "has a cache")
    expect.error(function() model { cpu = 3 } end, "memory")
    expect.error(function() allot.models.mm1 { classes = { class }, cache = { working_set = 1 } } end, "miss_cost")
  end)
end)

describe("a table of several resources", function()
  local function bilinear(cpu, memory) return 1 + 2 * cpu + memory + cpu * memory end
  local function full(spec)
    for _, cpu in ipairs { 4, 1, 2 } do
      for _, memory in ipairs { 10, 30 } do
        spec[#spec + 1] = { at(cpu, memory), bilinear(cpu, memory) }
      end
    end
    return allot.models.table(spec)
  end

  it("is multilinear on a full grid, flat beyond it, and fails below it", function()
    local model = full {}
    assert.near(bilinear(3.5, 12), model(at(3.5, 12)), 1e-9)
    assert.near(bilinear(4, 25), model(at(9, 25)), 1e-9)
    assert.same({ nil, "the table has no measurement at or below this amount" }, { model(at(3, 9)) })
    assert.equal(bilinear(2, 10), full { between = "step" }(at(3.5, 12)))
  end)

  it("gives the best at or below where the grid has holes, and keeps a measured dip", function()
    local spec = { { at(1, 4), 5 }, { at(4, 1), 7 }, { at(5, 5), 6 } }
    local model = allot.models.table(spec)
    assert.same({ 5, 7, 6 }, { model(at(3, 9)), model(at(4, 4)), model(at(5, 5)) })
    spec.minimize = true
    assert.equal(5, allot.models.table(spec)(at(4, 4)))
    spec.between = "linear"
    expect.error(function() allot.models.table(spec) end, "has 3 of 9")
  end)

  it("refuses amounts that do not match", function()
    expect.error(function() full {}(3) end, "must be a table of cpu and memory, not 3")
    expect.error(function() full { { { cpu = 1 }, 2 } } end, "must be a table of cpu, not one of cpu and memory")
    expect.error(function() full { { 1, 2 } } end, "some amounts are tables")
  end)

  it("reads a file, with its repeats and failures", function()
    local path = scratch.write("m.csv", "memory,cpu,utility\n1,1,2\n1,1,4\n2,1,failed\n1,2,6\n2,2,8\n")
    local model = allot.models.table { file = path, resources = { "memory", "cpu" } }
    assert.same({ 3, 6, 8 }, { model(at(1, 1)), model(at(2, 1.5)), model(at(3, 3)) })
    assert.same({ nil, "the table records that this amount failed" }, { model(at(1, 2)) })
  end)
end)
