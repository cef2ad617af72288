-- Seeded sample sets, and the means of measuring that the sections share.
local allot = require "allot"
local drive = require "allot.run.driver"
local loop = require "allot.async.loop"
local process = require "support.process"
local scratch = require "support.scratch"
local statistics = require "allot.base.statistics"

local cases = {}

function cases.samples_of(result)
  local samples =
    allot.samples { capacity = result.capacity, workloads = require("allot.base.schema").names(result.allocation) }
  for _, sample in ipairs(result.samples) do
    samples:add(sample.workload, sample.amount, sample.utility)
  end
  return samples
end

-- Samples as the paper's strategy leaves them: dense near the optimum, and sparse elsewhere.
function cases.elicited(family, workloads, each, seed)
  local scenario = allot.generate { family = family, workloads = workloads, seed = seed }
  local result = allot.negotiate(
    scenario,
    { strategy = "heuristic-split", tolerance = 0, max_queries = workloads * each, seed = seed }
  )
  return cases.samples_of(result), result
end

-- A sample file of several copies of a run, each workload stretched a little in amount and in utility.
function cases.file(result, copies)
  local random, rows, stretches = allot.random(1), { "workload,amount,utility" }, {}
  for copy = 1, copies do
    for _, sample in ipairs(result.samples) do
      local name = sample.workload .. (copy > 1 and "-" .. copy or "")
      stretches[name] = stretches[name] or copy > 1 and { 1 + 0.02 * random(), 1 + 0.02 * random() } or { 1, 1 }
      rows[#rows + 1] = ("%s,%d,%.6f"):format(
        name,
        math.floor(sample.amount * stretches[name][1]),
        sample.utility * stretches[name][2]
      )
    end
  end
  return scratch.write("samples.csv", table.concat(rows, "\n")), tostring(result.capacity * copies)
end

function cases.seconds(action, ...)
  local started = loop.now()
  local outcome = action(...)
  return loop.now() - started, outcome
end

-- The median of as many runs as fit in a third of a second.
function cases.typical_seconds(action)
  local times, deadline = {}, loop.now() + 0.3
  repeat
    times[#times + 1] = cases.seconds(action)
  until loop.now() > deadline
  return statistics.median(times)
end

-- Runs allot, and gives its regrets, its seconds, its peak memory in MB and its JSON.
function cases.command(...)
  local usage, out = scratch.path("usage"), scratch.path("out")
  local child = process.shell(
    'usage=$1 out=$2; shift 2; /usr/bin/time -o "$usage" -f "%e %M" "$0" "$@" --json >"$out"',
    usage,
    out,
    ...
  )
  local seconds, kilobytes = scratch.read(usage):match("([%d.]+) (%d+)%s*$")
  assert(child.code == 0, child.err)
  local printed, result = scratch.read(out), {} -- Decoding it whole would take longer than the solve.
  for _, field in ipairs { "regret", "regret_floor", "witness_regret" } do
    local _, colon = printed:find('"' .. field .. '":', 1, true)
    result[field] = colon and tonumber(printed:match("[^,}]+", colon + 1))
  end
  return result, tonumber(seconds), ("%.0f MB"):format(kilobytes * 1024 / 1e6), printed
end

-- A run without the final search for the floor, which no count of queries depends on.
function cases.run(scenario, options)
  local negotiation = allot.negotiation(scenario, options)
  drive(negotiation, {})
  return negotiation:result { quick = true }
end

function cases.value_of(scenario, allocation)
  local value = 0
  for _, workload in ipairs(scenario.workloads) do
    value = value + workload.utility(allocation[workload.name])
  end
  return value
end

function cases.geometric_mean(values)
  local sum = 0
  for _, value in ipairs(values) do
    sum = sum + math.log(value)
  end
  return math.exp(sum / #values)
end

return cases
