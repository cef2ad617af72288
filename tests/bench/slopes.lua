-- The queries that a true `max_slope` saves.
local allot = require "allot"
local cases = require "bench.cases"
local random_stream = require "allot.base.random"
local text = require "allot.base.text"

local FIRST_SEED, SEEDS, WORKLOADS = 1001, 5, 10

local function family(name, shape)
  return function(seed) return allot.generate { family = name, workloads = WORKLOADS, shape = shape, seed = seed } end
end

-- Each utility grows in proportion to the amount, as throughput does, until the workload's demand is met.
local function saturating(seed)
  local random, workloads = random_stream(seed), {}
  for i = 1, WORKLOADS do
    local worth, demand = 20 + 180 * random(), 1000 + 7000 * random()
    workloads[i] = { name = "w" .. i, max = 10000, utility = function(x) return worth * math.min(1, x / demand) end }
  end
  return { capacity = 2500 * WORKLOADS, workloads = workloads }
end

local sets = {
  { "saturating", saturating },
  { "cliffs", family("cliffs") },
  { "concave", family("concave") },
  { 'concave, `shape = "concave"`', family("concave", "concave") },
}

local function steepest(workload)
  local most = 0
  for amount = 1, workload.max do
    most = math.max(most, workload.utility(amount) - workload.utility(amount - 1))
  end
  return most
end

-- Each workload declares this multiple of its steepest step, or without one nothing.
local function queries(generate, multiple)
  local counts = {}
  for k = 1, SEEDS do
    local scenario = generate(FIRST_SEED + k - 1)
    for _, workload in ipairs(scenario.workloads) do
      workload.max_slope = multiple and multiple * steepest(workload)
    end
    local result = allot.negotiate(scenario, { tolerance = "1%" })
    assert(result.certified, "a run with a true slope was not certified")
    counts[k] = result.queries
  end
  return text.amount(math.floor(cases.geometric_mean(counts) + 0.5))
end

local function slopes(row)
  row("Queries to certify 1%", "No `max_slope`", "Twice the steepest", "The steepest")
  for _, set in ipairs(sets) do
    row(set[1], queries(set[2]), queries(set[2], 2), queries(set[2], 1))
  end
end

return { { name = "slopes", run = slopes } }
