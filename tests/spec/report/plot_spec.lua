local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function expect_well_formed(svg)
  expect.exit(
    process.run { "python3", "-c", "import sys, xml.dom.minidom as dom; dom.parse(sys.stdin.buffer)", input = svg },
    0
  )
  assert.is_nil(svg:find('[ M"]%-?nan') or svg:find('[ M"]%-?inf'))
end

local function corners(svg, class)
  local numbers = {}
  for number in svg:match('class="' .. class .. '" d="M([^"]*)"'):gmatch("[%d.]+") do
    numbers[#numbers + 1] = tonumber(number)
  end
  return numbers
end

describe("a chart", function()
  it("spaces equal ratios equally on a log scale", function()
    local line =
      corners(allot.plot.lines { log_y = true, series = { { { 0, 1000 }, { 1, 10 }, { 3, 1 } } } }, "series s1")
    assert.near(2, (line[4] - line[2]) / (line[6] - line[4]), 0.01)
    assert.near(0.5, (line[3] - line[1]) / (line[5] - line[3]), 0.01)
  end)

  it("is well formed for awkward data and names", function()
    local name = "<a>&\"'\0\27\u{FFFF}"
    for _, points in ipairs {
      { { 5, 5 } },
      { { 0, 0 }, { 1, 0 } },
      { { -1e99, 1e-99 }, { 1e99, -1e99 } },
      { { 1, 1e15 }, { 2, 1e15 + 1 } },
    } do
      points.name = name
      expect_well_formed(allot.plot.lines { title = name, series = { points, {} } })
      expect_well_formed(allot.plot.lines { log_y = true, goal = 0, series = { points } })
    end
    local result = allot.negotiate { capacity = 0, workloads = { { name = name, utility = math.sqrt } } }
    expect_well_formed(allot.plot.regret(result))
    expect_well_formed(allot.plot.workload(result, name, { truth = math.sqrt }))
    expect.error(function() allot.plot.lines { series = { { { 1, 0 / 0 } } } } end, "a pair of finite numbers")
  end)

  it("of a workload has a dot for each sample, a band for each bin, and the allocation in its place", function()
    local result = allot.negotiate(allot.generate { family = "concave", shape = "concave" })
    local svg, samples = allot.plot.workload(result, "w2"), result.workloads[2].samples
    -- The legend has one more of each.
    assert.same(
      { samples + 1, samples },
      { select(2, svg:gsub('class="sample"', "")), select(2, svg:gsub('class="band"', "")) }
    )
    local axis = corners(svg, "grid")
    assert.near(
      result.allocation.w2 / result.workloads[2].max,
      (corners(svg, "allocation")[1] - axis[1]) / (axis[3] - axis[1]),
      0.001
    )
  end)
end)

describe("a report", function()
  it("is written even for a run that failed before it had a split", function()
    local scenario = scratch.write(
      "s.lua",
      'return { capacity = 9, workloads = { { name = "a", utility = math.log }, { name = "b", utility = math.sqrt } } }'
    )
    expect.exit(process.allot { "run", scenario, "--report", scratch.path("r.html") }, 1)
    expect.contains(scratch.read(scratch.path("r.html")), "There is no split yet")
  end)
end)
