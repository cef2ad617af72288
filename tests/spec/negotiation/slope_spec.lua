local allot = require "allot"
local expect = require "support.expect"
local oracle = require "support.oracle"
local process = require "support.process"
local random_stream = require "allot.base.random"
local scratch = require "support.scratch"

local PROBLEMS = tonumber(os.getenv("ALLOT_PROBLEMS")) or 40

-- Curves long enough for ramps of many steps, most with a true slope, and half of the problems with noise.
local function random_scenario(seed)
  local random = random_stream(seed)
  local step, curves, workloads = ({ 1, 0.1, 64 })[random(3)], {}, {}
  for i = 1, random(1, 4) do
    local most, concave, weight = random(0, 80), random() < 0.25, 0.5 + random()
    local curve, steepest = oracle.random_curve(random, 0, most, concave), 0.01
    for steps = 1, most do
      steepest = math.max(steepest, curve[steps] - curve[steps - 1])
    end
    local sign, noise = random() < 0.3 and -1 or 1, seed % 2 * 0.3 * random()
    curves["w" .. i] = curve
    workloads[i] = {
      name = "w" .. i,
      max = most * step,
      weight = weight,
      minimize = sign < 0,
      noise = noise,
      shape = concave and "concave" or nil,
      max_slope = random() < 0.8 and steepest * (1 + random(0, 1) * random()) / step or nil,
      utility = function(amount)
        return sign * curve[math.floor(amount / step + 0.5)] / weight + 0.999 * noise * (2 * random() - 1)
      end,
    }
  end
  local capacity = random(0, 100)
  return { capacity = capacity * step, step = step, workloads = workloads }, curves, capacity
end

local function pair(utility, fields)
  local first = { name = "a", utility = utility, max_slope = 1 }
  for field, value in pairs(fields or {}) do
    first[field] = value
  end
  return { capacity = 100, workloads = { first, { name = "b", utility = function(x) return 5 * math.sqrt(x) end } } }
end

local function jump(amount) return amount >= 50 and 90 or 0 end

describe("max_slope", function()
  after_each(scratch.clean)

  it("never loses more than the regret, and certifies exact answers", function()
    for seed = 1, PROBLEMS do
      local scenario, curves, capacity = random_scenario(seed)
      local limit = seed % 3 == 0 and 2 * #scenario.workloads + seed % 7 or nil
      local result = allot.negotiate(scenario, { tolerance = "1%", max_queries = limit })
      local loss = oracle.loss(curves, capacity, result.allocation, scenario.step)
      assert.is_true(result.consistent, seed)
      assert.is_true(loss <= result.regret + 1e-9, seed)
      assert.is_true(result.value <= oracle.optimum(curves, capacity) - loss + 1e-9, seed)
      if seed % 2 == 0 and not limit then assert.is_true(result.certified, seed) end
    end
  end)

  it("proves a size on both sides", function()
    for seed = 1, PROBLEMS // 2 do
      local scenario, curves, capacity = random_scenario(seed)
      local target = 0.9 * oracle.optimum(curves, capacity)
      for _, workload in ipairs(scenario.workloads) do
        if workload.minimize then
          local cost = workload.utility
          workload.minimize, workload.utility = false, function(amount) return -cost(amount) end
        end
      end
      local result = allot.size(scenario, { target = target, tolerance = 0 })
      local function best(amount, less) return oracle.optimum(curves, math.floor(amount / scenario.step + 0.5) - less) end
      assert.is_true(best(result.capacity_floor, 1) < target + 1e-9, seed)
      if result.allocation then assert.is_true(best(result.capacity, 0) >= target - 1e-9, seed) end
      if seed % 2 == 0 then assert.equal(result.capacity, result.capacity_floor, seed) end
    end
  end)

  it("bounds a bin by its ramps, in the user's units", function()
    local samples = allot.samples { capacity = 100, step = 10, workloads = { { name = "a", max_slope = 0.1 } } }
    samples:add("a", 0, 0):add("a", 100, 8)
    assert.same({ 0, 1 }, { samples:bounds("a", 10) })
    assert.same({ 7, 8 }, { samples:bounds("a", 90) })
    assert.same({ 2, 8 }, { samples:bin("a", 50).gap, samples:bin("a", 50).rise })
    local set = samples:snapshot() -- It counts in steps.
    assert.same({ 8, 1 }, { set:bin_peak(1, 1, 0.5, 0), (set:bin_peak(1, 1, 2, 0)) })
    assert.equal(1, samples:pairwise_regret({ a = 40 }, { a = 50 }))
  end)

  it("needs no query between the ends of straight lines", function()
    local scenario = pair(function(x) return x end)
    scenario.workloads[2] = { name = "b", max_slope = 1, utility = function(x) return x end }
    local result = allot.negotiate(scenario)
    assert.same({ 4, 0, 100 }, { result.queries, result.regret, result.value })
    expect.contains(result, "provided more never hurts and no utility rises faster than its max_slope")
  end)

  it("is dropped, with the figures, when the answers rise faster", function()
    local result = allot.negotiate(pair(jump))
    expect.warning(result, 'workload "a" declares a max_slope of 1, but from 0 at ')
    assert.same({ false, false }, { result.consistent, result.certified })
    assert.is_nil(result.workloads[1].max_slope)
    assert.is_true(result.allocation.a >= 50)
    local steep = allot.negotiate(pair(function(x) return 2 * x end, { noise = 5 }))
    expect.warning(steep, "from 0 at 0 to 200 at 100 its utility rises by at least 1.9 for each unit")
  end)

  it("stays dropped among the amounts that a worst_allowed leaves", function()
    local function utility(x) return math.min(x, 1) * 500 + (x >= 60 and 39 or 0) end
    local result = allot.negotiate(pair(utility, { worst_allowed = 400 }), { max_queries = 12 })
    local truth = utility(result.allocation.a) + 5 * math.sqrt(result.allocation.b)
    assert.is_true(utility(60) + 5 * math.sqrt(40) - truth <= result.regret)
    assert.is_nil(result.workloads[1].max_slope)
  end)

  it("is dropped at a dip", function()
    local result = allot.negotiate(pair(function(x) return 10 - x / 100 end))
    expect.warning(result, 'The max_slope of "a" is dropped.')
  end)

  it("is refused with several resources, and unless it is positive", function()
    local several = { capacity = { cpu = 2, memory = 2 }, workloads = { { name = "a", max_slope = 1 } } }
    expect.error(function() allot.samples(several) end, "max_slope is for one resource")
    several.workloads[1].utility = function() return 1 end
    expect.error(function() allot.negotiate(several) end, "max_slope is for one resource")
    for _, slope in ipairs { 0, -1, math.huge, "steep", "1/0GiB" } do
      expect.error(function() allot.negotiate(pair(jump, { max_slope = slope })) end, "a positive number, or a rate")
    end
  end)

  it("holds every draw to it, with or without noise", function()
    for _, fields in ipairs { { noise = 0 }, { noise = 3 }, {}, { shape = "concave" } } do
      local random, steepest = random_stream(1), 0
      local scatter = fields.noise == 0 and 0 or 0.02
      local function choose(view)
        for k = 1, 20 do
          for x = 1, 100 do
            steepest = math.max(steepest, view.draws[k].utility("a", x) - view.draws[k].utility("a", x - 1))
          end
        end
        return { { workload = "a", amount = 10 * view.round } }
      end
      local scenario = pair(function(x) return (20 + math.min(x, 60)) * (1 + scatter * (random() - 0.5)) end, fields)
      local strategy = { needs_confidence = true, choose = choose }
      local result =
        allot.negotiate(scenario, { strategy = strategy, confidence = "95%", max_queries = 10, tolerance = 0.001 })
      assert.is_nil(result.error)
      assert.is_true(0.6 < steepest and steepest <= 1 + 1e-9, steepest)
    end
  end)

  it("leaves the estimate when noisy answers clearly rise faster", function()
    local result = allot.negotiate(pair(function(x) return 10 + 9 * x end), { confidence = "95%", max_queries = 20 })
    expect.warning(result, 'the answers rise too fast for "a"')
    assert.is_nil(result.workloads[1].max_slope)
  end)

  it("is a flag that takes a rate, and survives a result read back in another unit", function()
    local path = scratch.write("m.csv", "workload,amount,utility\na,0,0\na,2048,8\nb,0,0\nb,2048,6\n")
    local function run(...) return expect.exit(process.allot { ... }, 0) end
    local flags = { "--capacity=2048MiB", "--step=512", "--max-slope=4/GiB", "--json" }
    local solved = run("solve", path, table.unpack(flags)):json()
    assert.same({ 4 / 1024, 0, 2048 }, { solved.workloads[1].max_slope, solved.regret, solved.allocation.a })
    assert.equal(2, run("regret", path, "--allocation=a=1024,b=1024", table.unpack(flags)):json().regret)
    run("next", path, table.unpack(flags))
    local saved = scratch.write("r.json", allot.json.encode(solved))
    assert.equal(4, allot.read(saved, { capacity = "2GiB" }):solve().workloads[1].max_slope)
  end)

  it("is checked by allot check", function()
    local workload = '{ name = "a", max_slope = 1, utility = function(x) return 3 * x end }'
    local path = scratch.write("s.lua", ("return { capacity = 80, workloads = { %s } }"):format(workload))
    expect.contains(process.allot({ "check", path }).out, "its utility rises by 3 for each unit. Raise max_slope")
  end)

  it("shows in the report's bands", function()
    local scenario, path = pair(function(x) return x / 2 end), scratch.path("r.html")
    allot.negotiate(scenario, { max_queries = 4, report = path })
    -- After the legend's band comes that of "a". It rises by 50 over 100, so each ramp takes half of the bin.
    local bands = scratch.read(path):gmatch('class="band" d="([^"]*)"')
    bands()
    local left, foot, right, top = bands():match("^M(%S+) %S+ (%S+) %S+ (%S+) %S+ (%S+)")
    assert.near((left + right) / 2, tonumber(foot), 0.1)
    assert.equal(foot, top)
  end)
end)
