-- Today's split, limits, peaks and slopes in one problem, with noise, against brute force.
local allot = require "allot"
local oracle = require "support.oracle"
local random_stream = require "allot.base.random"

local PROBLEMS = tonumber(os.getenv("ALLOT_PROBLEMS")) or 80
local ROUNDING = 1e-9

local function steepest_rise(curve, most)
  local steepest = 0.01
  for amount = 1, most do
    steepest = math.max(steepest, curve[amount] - curve[amount - 1])
  end
  return steepest
end

local function amounts_that_meet(curve, limit)
  local allowed = {}
  for amount, utility in pairs(curve) do
    if utility >= (limit or -math.huge) then allowed[amount] = utility end
  end
  return allowed
end

local function random_workload(random, name, may_peak)
  local most = random(1, 25)
  local shape = ({ "monotone", "concave", may_peak and "peaked" or "monotone" })[random(3)]
  local curve = shape == "peaked" and oracle.random_peak(random, 0, most)
    or oracle.random_curve(random, 0, most, shape == "concave")
  local noise = random() < 0.6 and 0.4 * random() or 0
  local workload = { name = name, max = most, shape = shape, noise = noise, current = random(0, most) }
  function workload.utility(amount) return curve[amount] + 0.999 * noise * random(-1, 1) end
  if shape ~= "peaked" and random() < 0.5 then workload.max_slope = (1 + random()) * steepest_rise(curve, most) end
  if not may_peak and random() < 0.5 then workload.worst_allowed = curve[random(0, most // 2)] - random() end
  return workload, curve
end

local function random_problem(seed)
  local random = random_stream(seed)
  local workloads, curves, allowed, held = {}, {}, {}, 0
  for i = 1, random(1, 4) do
    local workload, curve = random_workload(random, "w" .. i, seed % 2 == 0)
    workloads[i], curves[workload.name] = workload, curve
    allowed[workload.name] = amounts_that_meet(curve, workload.worst_allowed)
    held = held + workload.current
  end
  local scenario = { capacity = math.max(0, held + random(-3, 15)), workloads = workloads }
  local options = { tolerance = 2 * random(), jobs = random(3) }
  if random() < 0.3 then options.max_queries = 3 * #workloads + random(0, 12) end
  return scenario, options, curves, allowed
end

local function earned(curves, allocation)
  local total = 0
  for name, curve in pairs(curves) do
    total = total + assert(curve[math.tointeger(allocation[name])], name .. " breaks its limit")
  end
  return total
end

local function held_today(scenario)
  local allocation = {}
  for _, workload in ipairs(scenario.workloads) do
    allocation[workload.name] = workload.current
  end
  return allocation
end

describe("an operator's questions, asked together", function()
  it("get bounds that brute force does not beat", function()
    local regrets, gains = 0, 0
    for seed = 1, PROBLEMS do
      local scenario, options, curves, allowed = random_problem(seed)
      local result, place = allot.negotiate(scenario, options), "seed " .. seed
      local best, today = oracle.optimum(allowed, scenario.capacity), earned(curves, held_today(scenario))
      assert.is_nil(result.error, place)
      assert.is_true(result.consistent, place)
      if result.unmet == "impossible" then assert.equal(-math.huge, best, place) end
      local value, current = result.allocation and earned(allowed, result.allocation), result.current or {}
      if value then assert.is_true(result.value <= value + ROUNDING, place) end
      if value and result.regret then
        regrets = regrets + 1
        assert.is_true(best - value <= result.regret + ROUNDING, place)
      end
      if value and current.gain then
        gains = gains + 1
        assert.is_true(current.gain <= value - today + ROUNDING, place)
      end
      if current.regret then assert.is_true(best - today <= current.regret + ROUNDING, place) end
    end
    assert.is_true(math.min(regrets, gains) > PROBLEMS / 2)
  end)

  it("refuse a slope on a peak", function()
    local workload = { name = "db", shape = "peaked", max_slope = 1, utility = math.sqrt }
    assert.error_matches(function() allot.negotiate { capacity = 9, workloads = { workload } } end, "max_slope")
  end)
end)
