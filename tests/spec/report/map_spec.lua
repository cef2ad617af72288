local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function count(svg, class) return select(2, svg:gsub('class="' .. class .. '"', "")) end

local function negotiate(capacity, utility, options)
  local workloads = { { name = "a", utility = utility }, { name = "b", utility = utility } }
  return allot.negotiate({ capacity = capacity, workloads = workloads }, options)
end

local function total(amount)
  local sum = 0
  for _, part in pairs(amount) do
    sum = sum + part
  end
  return math.sqrt(sum)
end

describe("a plot of a workload whose amounts are tables", function()
  it("is a curve for one resource, with its truth", function()
    local result = negotiate({ cpu = 9 }, total)
    local svg = allot.plot.workload(result, "a", { truth = total })
    local in_legend = 1
    assert.equal(result.workloads[1].samples, count(svg, "sample") - in_legend)
    assert.equal(result.workloads[1].samples - 1, count(svg, "band") - in_legend)
    assert.equal(1, count(svg, "truth") - in_legend)
  end)

  it("is a band and a likely curve for one resource under confidence", function()
    local svg = allot.plot.workload(negotiate({ cpu = 9 }, total, { confidence = "95%", max_queries = 10 }), "a")
    assert.same({ 2, 2, 0 }, { count(svg, "band"), count(svg, "likely"), count(svg, "witness") })
  end)

  it("has a chart for each of three resources, and draws no truth", function()
    local result = negotiate({ cpu = 3, disk = 3, memory = 3 }, total, { max_queries = 12 })
    local svg = allot.plot.workload(result, "a")
    assert.equal(3 * result.workloads[1].samples + 1, count(svg, "sample"))
    assert.same({ 4, 4 }, { count(svg, "allocation"), count(svg, "witness") })
    expect.error(function() allot.plot.workload(result, "a", { truth = total }) end, "this result has 3")
  end)

  it("marks dips, and then shows no bounds and no witness", function()
    local result = negotiate({ cpu = 3, memory = 3 }, function(amount) return -total(amount) end, { max_queries = 4 })
    local svg = allot.plot.workload(result, "a")
    assert.same({ 2, 0, 0 }, { count(svg, "dip"), count(svg, "shade m%d"), count(svg, "witness spot") })
  end)

  it("shows the crashes of a run that has no split", function()
    local result = negotiate({ cpu = 3, memory = 3 }, function() return nil, "no" end)
    local svg = allot.plot.workload(result, result.failures[1].workload)
    assert.is_nil(result.allocation)
    assert.is_true(count(svg, "failure") > 1 and count(svg, "crashed") > 1)
  end)
end)

describe("the resources that bind in a run", function()
  it("leave out one that nobody can use up", function()
    local function utility(amount) return math.sqrt(amount.cpu) end
    local max = { memory = 2 }
    local workloads = { { name = "a", max = max, utility = utility }, { name = "b", max = max, utility = utility } }
    local result = allot.negotiate { capacity = { cpu = 8, memory = 9 }, workloads = workloads }
    assert.same({ "cpu" }, result.binding)
  end)

  it("leave out one that is handed out, but known to be idle", function()
    local rows = { "workload,cpu,memory,utility", "a,0,0,0", "a,2,1,5", "a,2,4,5", "a,4,4,9" }
    local path = scratch.write("m.csv", table.concat(rows, "\n"))
    local held = scratch.write("held.csv", "workload,cpu,memory\na,2,4")
    local result = process.allot({ "regret", path, "--capacity=cpu=2,memory=4", "--allocation", held, "--json" }):json()
    assert.same({ "cpu" }, result.binding)
  end)
end)
