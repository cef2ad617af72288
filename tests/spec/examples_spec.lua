local Broker = require "support.broker"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function certified(...)
  local arguments = { "run", ... }
  arguments[#arguments + 1] = "--json"
  local result = expect.exit(process.allot(arguments), 0):json()
  assert.is_true(result.certified)
  return result
end

describe("the examples", function()
  it("certify their splits", function()
    for _, name in ipairs { "caches", "worker" } do
      certified("examples/" .. name .. ".lua")
    end
    certified("examples/custom-model.lua", "--jobs", "3")
    certified("examples/datacenter.lua", "3", "--strategy", "examples/custom-strategy.lua")
    expect.contains(expect.exit(process.allot { "examples/custom-loop.lua" }, 0).out, "Certified to 1%")
  end)

  it("split a cluster's cores and memory, and no good rival gains more than the regret", function()
    local result, scenario = certified("examples/cluster.lua", "--tolerance", "5%"), dofile("examples/cluster.lua")
    local shop, search, batch = table.unpack(scenario.workloads)
    local total = 0
    for _, workload in ipairs(scenario.workloads) do
      total = total + workload.utility(result.allocation[workload.name])
    end
    assert.is_true(total >= result.value - 1e-9)
    -- The batch job needs 6 GiB, and gains nothing from more.
    for shop_cpu = 8, 14 do
      for search_cpu = 8, 14 do
        for memory = 8, 24, 4 do
          local rival = shop.utility { cpu = shop_cpu, memory = memory }
            + search.utility { cpu = search_cpu, memory = 58 - memory }
            + batch.utility { cpu = 32 - shop_cpu - search_cpu, memory = 6 }
          assert(rival <= total + result.regret + 1e-9)
        end
      end
    end
  end)

  it("name caches after their traces, and count their hits", function()
    local loop, hot = scratch.write("loop.v2.txt", ("a\nb\nc\n"):rep(10)), scratch.write("hot", "x\nx\nx\ny\n")
    local result = certified("examples/caches.lua", "4", loop, hot)
    assert.same({ ["loop.v2"] = 3, hot = 1 }, result.allocation)
    assert.same({ 27, 2 }, { result.samples[3].answer, result.samples[4].answer })
  end)

  it("share a page cache among real SQLite databases", function()
    local result = certified("examples/sqlite.lua", scratch.path("a folder"), "--jobs", "2", "--tolerance", "5%")
    -- The scan of reports misses every time until the whole table fits.
    local pages = tonumber(process.run({ "sqlite3", scratch.path("a folder/reports.db"), "PRAGMA page_count" }).out)
    assert.is_true(result.allocation.reports >= pages - 10)
  end)

  it("draw the paper's figures and a day of demand", function()
    expect.exit(process.allot { "examples/paper.lua", scratch.path("figures") }, 0)
    for number, words in ipairs { "Two workloads", "true curve", "regret for 3", "regret for 4" } do
      expect.contains(scratch.read(scratch.path("figures/figure-" .. number .. ".svg")), words)
    end
    local ours, best, fixed =
      expect.exit(process.allot { "examples/day.lua", scratch.path("day.svg") }, 0).out:match("(%d+)%D+(%d+)%D+(%d+)")
    assert.is_true(tonumber(fixed) < 0.99 * ours and 0.99 * best <= tonumber(ours) and tonumber(ours) <= tonumber(best))
  end)

  it("start a fleet, and leave nothing of it", function()
    local env = process.environment { NATS_SERVER = Broker.program, TMPDIR = scratch.path() }
    expect.contains(expect.exit(process.allot { "examples/fleet.lua", env = env }, 0).out, "Certified to 1%")
    assert.equal("", process.run({ "ls", scratch.path() }).out)
  end)
end)
