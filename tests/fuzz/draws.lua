-- Whole negotiations under confidence, on odd but lawful scenarios. Each must end with a finite estimate of a split
-- that fits.
local allot = require "allot"
local is_finite = require("allot.base.schema").is_finite
local merge = require("allot.base.schema").merge

local sizes = { 1, 1, 1, 1e-300, 1e-150, 1e-12, 1e12, 1e90, 0 }
local curves = {
  math.sqrt,
  function(along) return along * along end,
  function(along) return along > 0.4 and 1 or 0 end,
  function(along) return along * (1.2 - along) end,
  function(along) return -along end,
  function() return 1 end,
  function() return 0 end,
}
local transforms = {
  function(answer) return math.min(answer, 0.5) end,
  function(answer) return answer > 0.3 and 1 or 0 end,
  math.atan,
  function() return 7 end,
}

local function pick(random, list) return list[random(#list)] end

local function sometimes(random, one_in, value)
  if random(one_in) == 1 then return value end
end

local function random_workload(random, name, span, size)
  local curve, offset = pick(random, curves), pick(random, { 0, 0, 1, -0.5, -3, 1e6 })
  local scatter, failing = pick(random, { 0, 1e-14, 0.02, 0.02, 0.5, 5 }), pick(random, { 0, 0, 0, 0.2, 0.6, 1 })
  local is_additive, has_outliers = random(3) == 1, random(5) == 1
  local min = sometimes(random, 3, random(0, span // 3)) or 0
  local max = min + (sometimes(random, 8, 0) or random(1, span))
  local minimize = sometimes(random, 4, true)
  local failed_answer = sometimes(random, 2, size * pick(random, { 0, -10, -1e4 }) * (minimize and -1 or 1))
  local function utility(amount)
    local may_fail = failed_answer or amount > min and amount < max
    if may_fail and random() < failing then return nil, "it failed" end
    local answer, wobble = offset + curve(amount / math.max(1, max)), scatter * (random() - 0.5)
    if has_outliers and random(6) == 1 then wobble = 1000 end
    return size * (answer + wobble * (is_additive and 1 or answer))
  end
  return {
    name = name,
    utility = utility,
    min = min,
    max = max,
    failed_answer = failed_answer,
    minimize = minimize,
    weight = sometimes(random, 5, pick(random, { 1e-9, 0.5 })),
    transform = sometimes(random, 5, pick(random, transforms)),
    noise = sometimes(random, 3, pick(random, { 0, "2%", "90%", size / 10 })),
    repeats = sometimes(random, 6, random(2, 3)),
    shape = sometimes(random, 4, "concave"),
    jobs = sometimes(random, 4, 2),
    cost = sometimes(random, 6, random(0, 3)),
  },
    not failed_answer and failing > 0
end

local function check(scenario, result)
  local estimate, total = result.estimate, 0
  for _, field in ipairs { "loss", "expected_loss", "value" } do
    assert(is_finite(estimate[field]), "the estimate's " .. field .. " is not finite")
  end
  assert(estimate.loss >= 0 and estimate.expected_loss >= 0, "a loss is negative")
  for i, workload in ipairs(scenario.workloads) do
    local amount, summary = result.allocation[workload.name], result.workloads[i]
    assert(amount >= workload.min and amount <= workload.max, "an amount is out of its range")
    assert(is_finite(summary.noise or 0), "a workload's noise is not finite")
    assert(is_finite(summary.estimate.lower) and is_finite(summary.estimate.upper), "a band is not finite")
    total = total + amount
  end
  assert(total <= scenario.capacity, "the split does not fit")
end

-- The same scenario with a second resource, of which each workload needs as much as of the first.
local function with_two_resources(scenario)
  local workloads = {}
  local function both(amount) return { first = amount, second = amount } end
  for i, workload in ipairs(scenario.workloads) do
    workloads[i] = merge(workload, {
      min = both(workload.min),
      max = both(workload.max),
      shape = "monotone",
      utility = function(amount) return workload.utility(math.min(amount.first, amount.second)) end,
    })
  end
  local settings = { capacity = both(scenario.capacity), step = both(1), workloads = workloads }
  return merge(scenario, settings, { strategy = scenario.strategy and "rule-out" })
end

return function(random)
  local span, size = pick(random, { 1, 3, 12, 12, 1000, 1 << 36 }), pick(random, sizes)
  local scenario = {
    capacity = sometimes(random, 12, 0) or random(1, 2 * span),
    step = 1,
    workloads = {},
    confidence = pick(random, { 0.5, 0.8, 0.95 }),
    tolerance = pick(random, { "1%", "20%", 0, size }),
    strategy = sometimes(random, 4, pick(random, { "plan-ahead", "random", "widest-gap" })),
    jobs = sometimes(random, 3, 3),
    seed = random(1000),
    max_queries = 0,
  }
  local may_give_up = false
  for i = 1, random(3) do
    local workload, fails = random_workload(random, "w" .. i, span, sometimes(random, 6, pick(random, sizes)) or size)
    scenario.workloads[i] = workload
    scenario.capacity = scenario.capacity + workload.min
    scenario.max_queries = scenario.max_queries + 2 * (workload.repeats or 1) + random(0, 5)
    may_give_up = may_give_up or fails
  end
  local has_two = random(4) == 1
  local result = allot.negotiate(has_two and with_two_resources(scenario) or scenario)
  assert(tostring(result):find("%S"), "the summary is empty")
  if result.error then
    local gave_up = may_give_up and result.error:find("it failed", 1, true)
    assert(gave_up or result.error:find("beats its real answer", 1, true), result.error)
    return false
  end
  if has_two then
    for name, amount in pairs(result.allocation) do
      result.allocation[name] = amount.second
    end
  end
  check(scenario, result)
  return true
end
