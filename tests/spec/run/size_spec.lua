local allot = require "allot"
local oracle = require "support.oracle"
local process = require "support.process"
local random_stream = require "allot.base.random"
local scratch = require "support.scratch"

local PROBLEMS = tonumber(os.getenv("ALLOT_PROBLEMS") or 60)
local HAIR = 1e-9

local function threshold(target, best)
  if type(target) == "number" then return target end
  return best - (1 - tonumber(target:sub(1, -2)) / 100) * math.abs(best)
end

local function random_problem(seed)
  local random = random_stream(seed)
  local step, capacity, curves, workloads = ({ 1, 0.1, 64 })[random(3)], random(0, 50), {}, {}
  local is_noisy, are_costs = random() < 0.4, random() < 0.25
  for i = 1, random(1, 4) do
    local least = random() < 0.3 and random(1, 3) or 0
    local most, concave = least + random(0, 30), random() < 0.3
    local curve, noise = oracle.random_curve(random, least, most, concave), is_noisy and 0.2 * random() or 0
    local steepest = 0.01
    for steps = least + 1, most do
      steepest = math.max(steepest, curve[steps] - curve[steps - 1])
    end
    for steps = least, are_costs and most or -1 do
      curve[steps] = curve[steps] - 400
    end
    local worst, allowed = random() < 0.2 and curve[random(least, (least + most) // 2)] - 0.001 or nil, {}
    for steps = least, most do
      if curve[steps] >= (worst or -math.huge) then allowed[steps] = curve[steps] end
    end
    capacity, curves["w" .. i] = capacity + least, allowed
    workloads[i] = {
      name = "w" .. i,
      min = least * step,
      max = most * step,
      minimize = are_costs,
      shape = concave and "concave" or nil,
      noise = noise,
      max_slope = random() < 0.25 and (1 + random()) * steepest / step or nil,
      worst_allowed = worst and are_costs and -worst or worst,
      utility = function(amount)
        local utility = curve[math.floor(amount / step + 0.5)]
        return (are_costs and -utility or utility) + 0.999 * noise * (2 * random() - 1)
      end,
    }
  end
  local best = oracle.optimum(curves, capacity)
  if best == -math.huge then return random_problem(seed + 1000000) end
  local target = ({ "50%", "90%", "99%", "100%", best + math.abs(best) * (0.05 - 0.3 * random()) })[random(5)]
  local options = { target = target, tolerance = ({ 0, "5%", "40%" })[random(3)] }
  if are_costs and type(target) == "number" then options.target = -target end
  options.jobs = random(3)
  if random() < 0.2 then options.max_queries = 2 * #workloads + random(0, 6) end
  local scenario = { capacity = capacity * step, step = step, workloads = workloads }
  return scenario, options, curves, threshold(target, best), is_noisy
end

local function linear(extra)
  local a = { name = "a", max = 50, utility = function(amount) return 3 * amount end }
  for field, value in pairs(extra or {}) do
    a[field] = value
  end
  return { capacity = 100, workloads = { a, { name = "b", utility = function(amount) return amount end } } }
end

local LINEAR = [[return { capacity = 100, workloads = {
  { name = "a", max = 50, utility = function(amount) return 3 * amount end },
  { name = "b", utility = function(amount) return amount end } } }]]

describe("a size", function()
  after_each(scratch.clean)

  it("is enough, and nothing below its floor is, by brute force", function()
    for seed = 1, PROBLEMS do
      local scenario, options, curves, needed, is_noisy = random_problem(seed)
      local result, where = allot.size(scenario, options), "seed " .. seed
      local function steps(amount) return math.floor(amount / scenario.step + 0.5) end
      assert(result.consistent and not result.error, where .. ": " .. tostring(result.error))
      local floor = result.capacity_floor and steps(result.capacity_floor) or steps(scenario.capacity) + 1
      assert(result.unmet == "unknown" or oracle.optimum(curves, floor - 1) < needed, where)
      if result.capacity then
        local capacity = steps(result.capacity)
        local earned = oracle.optimum(curves, capacity)
          - oracle.loss(curves, capacity, result.allocation, scenario.step)
        assert(earned >= needed - HAIR and earned >= result.value - HAIR, where)
      end
      if result.certified then
        local allowed = options.tolerance == 0 and 0 or tonumber(options.tolerance:sub(1, -2)) / 100
        assert(result.capacity - result.capacity_floor <= allowed * scenario.capacity + HAIR, where)
      elseif not (is_noisy or options.max_queries) then
        assert.equal("unreachable", result.stopped, where)
      end
    end
  end)

  it("holds for one of several resources, where too little memory crashes, by brute force", function()
    for seed = 1, PROBLEMS // 4 do
      local random, workloads, truths = random_stream(seed), {}, {}
      for i = 1, 2 do
        local of_cpu, of_memory, need =
          oracle.random_curve(random, 0, 6), oracle.random_curve(random, 0, 8), random(0, 3)
        local worst = random() < 0.3 and of_cpu[random(0, 3)] * of_memory[random(0, 4)] or nil
        truths[i] = function(cpu, memory)
          if of_cpu[cpu] * of_memory[memory] < (worst or 0) then return -math.huge end
          return memory >= need and of_cpu[cpu] * of_memory[memory] or -math.huge
        end
        local function utility(amount)
          if amount.memory < need then return nil, "out of memory" end
          return of_cpu[amount.cpu] * of_memory[amount.memory]
        end
        workloads[i] = { name = "w" .. i, utility = utility, worst_allowed = worst }
      end
      local function best(memory)
        local most = -math.huge
        for cpu = 0, 6 do
          for own = 0, memory do
            most = math.max(most, truths[1](cpu, own) + truths[2](6 - cpu, memory - own))
          end
        end
        return most
      end
      local scenario = { capacity = { cpu = 6, memory = 8 }, workloads = workloads }
      local result = allot.size(scenario, { target = "80%", resource = "memory" })
      assert(result.certified, ("seed %d: %s"):format(seed, result.error or result.stopped))
      local first, second = result.allocation.w1, result.allocation.w2
      assert(first.cpu + second.cpu <= 6 and first.memory + second.memory <= result.capacity.memory)
      assert(truths[1](first.cpu, first.memory) + truths[2](second.cpu, second.memory) >= 0.8 * best(8) - HAIR)
      assert(best(result.capacity_floor.memory - 1) < 0.8 * best(8))
    end
  end)

  it("takes a share of a cost to be a little more than the least, and a cost as a positive number", function()
    local job = { name = "job", minimize = true, utility = function(amount) return 300 - amount end }
    local scenario = { capacity = 100, workloads = { job } }
    assert.equal(90, allot.size(scenario, { target = "95%", tolerance = 0 }).capacity)
    local result = allot.size(scenario, { target = 250, tolerance = 0 })
    assert.equal(50, result.capacity)
    assert.matches("enough for a cost of 250", tostring(result))
    assert.error_matches(function() allot.size(scenario, { target = -250 }) end, "give 250, not %-250")
  end)

  it("is an estimate under confidence, and never called proven", function()
    local random = random_stream(1)
    local scenario = linear { utility = function(amount) return 3 * amount * (0.99 + 0.02 * random()) end }
    local result = allot.size(scenario, { target = "80%", tolerance = "10%", confidence = "95%" })
    assert.same({ true, false }, { result.confident, result.certified })
    assert.is_true(result.capacity_floor <= 60 and 60 <= result.capacity)
    assert.matches("With 95%% confidence", tostring(result))
    assert.not_matches("Certified", tostring(result))
  end)

  it("stops when only noise is left, and says so", function()
    local result = allot.size(linear { noise = 10 }, { target = "80%" })
    assert.same({ "exhausted", false }, { result.stopped, result.certified })
    assert.matches("noise keeps the bounds", table.concat(result.warnings))
  end)

  it("gives each workload what its limit needs, or says who needs how much", function()
    assert.equal(40, allot.size(linear { worst_allowed = 120 }, { target = 30, tolerance = 0 }).capacity)
    local result = allot.size(linear { worst_allowed = 151 }, { target = 30 })
    assert.same({ "impossible", false }, { result.unmet, result.certified })
    assert.matches('"a" needs more than 50', tostring(result))
  end)

  it("gives no guarantee after a dip", function()
    local result = allot.size(linear { utility = function(amount) return 50 - amount end }, { target = "80%" })
    assert.is_false(result.certified)
    assert.matches("no%sguarantee", tostring(result))
  end)

  it("refuses what it cannot honour, and names what it does not use", function()
    local function refused(scenario, options, message)
      assert.error_matches(function() allot.size(scenario, options) end, message)
    end
    local several = { capacity = { cpu = 2, memory = 2 }, workloads = { { name = "a", utility = os.exit } } }
    refused(linear(), {}, "target")
    refused(linear(), { target = "101%" }, "up to 100%%")
    refused(linear(), { target = 1, resource = "cpu" }, "the capacity is one number")
    refused(several, { target = 1 }, "%-%-resource: cpu or memory")
    refused(several, { target = 1, resource = "memroy" }, 'did you mean "memory"')
    refused(several, { target = 1, resource = "cpu", confidence = "95%" }, "only with one resource")
    refused(linear { shape = "peaked" }, { target = 1 }, "peaked")
    local scenario = linear { current = 10 }
    scenario.workloads[2].current = 10
    assert.matches("no use for the scenario's current", allot.size(scenario, { target = 1 }).warnings[1])
  end)

  it("shares a journal with run, and writes a report and an export", function()
    local path, journal = scratch.write("linear.lua", LINEAR), scratch.path("answers.jsonl")
    local report, export = scratch.path("size.html"), scratch.path("size.csv")
    local run = process.allot({ "run", path, "--journal", journal, "--json" }):json()
    local ended = process.allot {
      "size",
      path,
      "--target=160",
      "--tolerance=0",
      "--journal",
      journal,
      "--report",
      report,
      "--export",
      export,
      "--json",
    }
    local result = ended:json()
    assert.same({ 0, 60, 60, run.queries }, { ended.code, result.capacity, result.capacity_floor, result.reused })
    assert.equal('workload,amount\n"a",50\n"b",10\n', scratch.read(export))
    assert.matches('class="band"', scratch.read(report))
    for _, point in ipairs(result.band) do
      local best = point.capacity + 2 * math.min(50, point.capacity)
      assert.is_true(point.lower <= best and best <= point.upper)
    end
  end)

  it("explains a target that is out of reach, and exits with 3", function()
    local ended = process.allot { "size", scratch.write("linear.lua", LINEAR), "--target", "300" }
    assert.equal(3, ended.code)
    assert.matches("No split of 100 reaches a value of 300, since none earns more than 250", ended.out)
  end)
end)
