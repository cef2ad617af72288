local allot = require "allot"
local expect = require "support.expect"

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
