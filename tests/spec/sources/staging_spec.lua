local allot = require "allot"
local cleanup = require "allot.async.cleanup"
local drive = require "allot.run.driver"
local loop = require "allot.async.loop"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"

local function for_ever() allot.sleep(1e9) end

local function scenario_of(workload)
  return { capacity = 4, workloads = { schema.merge({ name = "db", min = 4 }, workload) } }
end

-- A workload that writes down what happens to it, with any of its parts replaced.
local function logged(parts)
  local log = {}
  local function step(name)
    return function(amount)
      log[#log + 1] = name .. " " .. amount
      return #log
    end
  end
  return schema.merge({ setup = step "setup", utility = step "run", teardown = step "teardown" }, parts), log
end

describe("setup, warmup and teardown", function()
  it("surround all the repeats, and the warm-up's answers are thrown away", function()
    local workload, log = logged { warmup = 2, repeats = 3 }
    assert.equal(5, allot.query(scenario_of(workload), "db", 4))
    assert.equal("setup 4,run 4,run 4,run 4,run 4,run 4,teardown 4", table.concat(log, ","))
  end)

  for _, field in ipairs { "setup", "warmup", "teardown" } do
    it("never let a broken " .. field .. " become a failed_answer", function()
      for _, broken in ipairs { allot.command { "false" }, function() error("boom") end, function() return false end } do
        local workload, log = logged { [field] = broken, failed_answer = 0 }
        local result = allot.negotiate(scenario_of(workload))
        assert.equal("failed", result.stopped)
        assert.matches("its " .. field .. " failed", result.error)
        assert.equal(field == "teardown" and "run 4" or "teardown 4", log[#log])
      end
    end)
  end

  it("tear down after a time-out", function()
    local workload, log = logged { utility = allot.command { "sleep", "1000", timeout = 0.01 } }
    local _, message, fatal = allot.query(scenario_of(workload), "db", 4)
    assert.matches("timed out", message)
    assert.is_nil(fatal)
    assert.same({ "setup 4", "teardown 4" }, log)
  end)

  it("finish the teardown of a cancelled query before the run returns, and report its failure", function()
    local function teardown()
      allot.sleep(0.01)
      return nil, "stuck"
    end
    local scenario = scenario_of { utility = for_ever, teardown = teardown }
    scenario.workloads[2] = { name = "broken", utility = function() error("boom") end }
    local result = allot.negotiate(scenario, { jobs = 2 })
    assert.matches('workload "db" at 4: its teardown failed: stuck', table.concat(result.warnings), 1, true)
  end)

  it("tear down only once a cancelled command has gone", function()
    local stubborn = allot.command { "sh", "-c", 'trap "" TERM; echo $$ > pid; exec sleep 1000', cwd = scratch.path() }
    local was_running
    local function teardown() was_running = process.is_running(scratch.lines("pid")[1]) end
    local task = allot.spawn(allot.query, scenario_of { utility = stubborn, teardown = teardown }, "db", 4)
    process.wait_for(function() return scratch.lines("pid")[1] end)
    task:cancel()
    cleanup.wait()
    assert.is_false(was_running)
  end)

  it("run within a hold, whose refusal is fatal", function()
    local workload, log = logged {}
    local negotiation = allot.negotiation(scenario_of(workload))
    negotiation.problem.named.db.hold = function(amount)
      log[#log + 1] = "hold " .. amount
      return loop.defer(function()
        allot.sleep(0)
        log[#log + 1] = "release"
      end)
    end
    drive(negotiation, {})
    assert.same({ "hold 4", "setup 4", "run 4", "teardown 4", "release" }, log)

    negotiation = allot.negotiation(scenario_of(schema.merge(workload, { failed_answer = 0 })))
    negotiation.problem.named.db.hold = function() return nil, "no room" end
    drive(negotiation, {})
    assert.matches("no room", negotiation:result().error)
    assert.equal(5, #log)
  end)

  it("refuse a live workload that has no apply, or that nothing holds", function()
    local workload = { utility = math.sqrt, live = true }
    assert.error_matches(function() allot.query(scenario_of(workload), "db", 4) end, 'is live, so it needs "apply"')
    workload.apply = error
    local _, message, fatal = allot.query(scenario_of(workload), "db", 4)
    assert.matches("only be measured by run, compare, check or provision", message)
    assert.is_true(fatal)
  end)
end)

describe("Ctrl-C", function()
  -- The teardown ends only once the spec lets it.
  local function start(command, measurement)
    local scenario = [[
      local allot = require "allot"
      local function sh(script) return allot.command { "sh", "-c", script } end
      return { capacity = 4, workloads = { { name = "db", min = 4, utility = sh %q,
        teardown = sh "echo > tearing; until [ -e go ]; do sleep 0.01; done; echo {amount} > down" } } }]]
    scratch.write("s.lua", scenario:format(measurement))
    scratch.write("script.lua", 'require("allot").query(dofile "s.lua", "db", 4)')
    local child = process.start_allot(schema.merge(command, { cwd = scratch.path(), input = true }))
    if command[1] == "serve" then child.stdin:write('{"id":1,"workload":"db","amount":4}\n') end
    return child
  end

  local function wait_for_file(name)
    process.wait_for(function() return scratch.lines(name)[1] end, name)
  end

  for _, name in ipairs { "run", "compare", "provision", "check", "serve", "script.lua" } do
    it("lets the teardown finish in " .. name, function()
      local child = start({ name, "s.lua" }, "echo > running; sleep 1000")
      wait_for_file("running")
      child:kill("sigint")
      wait_for_file("tearing")
      scratch.write("go", "")
      assert.equal(130, child:wait().code, child.err)
      assert.same({ "4" }, scratch.lines("down"))
    end)
  end

  it("during a teardown keeps the answer", function()
    local child = start({ "run", "s.lua", "--journal=j" }, "echo 77")
    wait_for_file("tearing")
    child:kill("sigint")
    scratch.write("go", "")
    child:wait()
    assert.matches('"answer":77', scratch.read(scratch.path("j")), 1, true)
    assert.same({ "4" }, scratch.lines("down"))
  end)

  it("gives up on a teardown that hangs, when it is repeated", function()
    local child = start({ "run", "s.lua" }, "echo > running; sleep 1000")
    wait_for_file("running")
    child:kill("sigint")
    wait_for_file("tearing")
    child:kill("sigint")
    process.wait_for(function() return child.err:find("still cleaning up") end)
    child:kill("sigint")
    assert.matches("a clean-up was cut short", child:wait().err, 1, true)
  end)
end)
