-- Overlapping queries, fleets, and long provisioning.
local Broker = require "support.broker"
local allot = require "allot"
local cases = require "bench.cases"
local loop = require "allot.async.loop"
local process = require "support.process"
local scratch = require "support.scratch"
local text = require "allot.base.text"
local uv = require "luv"

local function overlap(row)
  local path = scratch.write(
    "sleepy.lua",
    [[
    local allot = require "allot"
    local scenario = allot.generate { family = "cliffs", workloads = 12, seed = 1001 }
    for _, workload in ipairs(scenario.workloads) do
      local utility = workload.utility
      workload.utility = function(amount) allot.sleep(0.2) return utility(amount) end
    end
    return scenario]]
  )
  local function compare(label, run)
    local one, eight = run(1), run(8)
    row(label, text.duration(one), text.duration(eight), ("%.1f"):format(one / eight))
  end
  local function timed(scenario, jobs)
    local seconds, result = cases.seconds(allot.negotiate, scenario, { jobs = jobs })
    return assert(result.certified) and seconds
  end
  row("12 workloads, 0.2 s a query", "One", "Eight", "Speed-up")
  compare("Jobs in one process", function(jobs) return timed(dofile(path), jobs) end)
  compare("Servers over NATS, with `--jobs 8`", function(count)
    local broker, scenario = Broker.start(), dofile(path)
    local children, fleet = { broker.child }, allot.nats { url = broker.url }
    for k = 1, count do
      children[k + 1] = broker:serve(path)
    end
    for _, workload in ipairs(scenario.workloads) do
      workload.utility = fleet
    end
    local seconds = timed(scenario, 8)
    for _, child in ipairs(children) do
      child:kill("sigkill")
      child:wait()
    end
    process.run { "rm", "-r", scratch.path("store") }
    return seconds
  end)
end

-- Ten workloads, of which one gets a new curve in each period.
local function shifting(family)
  local random, scenario = allot.random(1), allot.generate { family = family, workloads = 10 }
  return scenario,
    function()
      local workload = scenario.workloads[random(10)]
      workload.version = random(1 << 40)
      workload.utility =
        allot.generate({ family = family, workloads = 1, seed = workload.version }).workloads[1].utility
    end
end

local function provision(row)
  row("200 periods, one of ten workloads changing in each", "Queries", "Starting afresh", "Share")
  for _, family in ipairs { "datacenter", "cliffs" } do
    local queries, afresh, scenario, change = 0, 0, shifting(family)
    allot.provision(scenario, {
      every = 0,
      periods = 200,
      on_period = function(result)
        queries, afresh = queries + assert(result.certified and result.queries), afresh + cases.run(scenario).queries
        change()
      end,
    })
    row(family, text.amount(queries), text.amount(afresh), ("%.2f"):format(queries / afresh))
  end
end

local function endurance(row)
  row("Period", "Resident memory", "Lua's heap", "Handles", "Descriptors", "Largest journal so far")
  local largest, journal, scenario, change = 0, scratch.path("journal"), shifting("cliffs")
  allot.provision(scenario, {
    every = 0,
    periods = 10000,
    tolerance = "5%",
    journal = journal,
    on_period = function(result)
      assert(result.certified, result.error)
      largest = math.max(largest, uv.fs_stat(journal).size)
      change()
      if result.period ~= 500 and result.period % 5000 ~= 0 then return end
      local handles, descriptors = 0, 0
      uv.walk(function() handles = handles + 1 end)
      for _ in uv.fs_scandir_next, uv.fs_scandir("/proc/self/fd") do
        descriptors = descriptors + 1
      end
      collectgarbage()
      row(
        text.amount(result.period),
        ("%.1f MB"):format(uv.resident_set_memory() / 1e6),
        ("%.1f MB"):format(collectgarbage("count") * 1024 / 1e6),
        handles,
        descriptors,
        ("%.0f kB"):format(largest / 1e3)
      )
    end,
  })
end

local function start_up(row)
  row("`--version` through", "Time")
  for _, program in ipairs { "build/allot", "scripts/allot" } do
    local RUNS, started = 50, loop.now()
    process.shell(('for _ in $(seq %d); do "$1" --version; done'):format(RUNS), program)
    row("`" .. program .. "`", text.duration((loop.now() - started) / RUNS))
  end
end

return {
  { name = "overlap", run = overlap },
  { name = "provision", run = provision },
  { name = "endurance", run = endurance },
  { name = "start-up", run = start_up },
}
