local allot = require "allot"
local expect = require "support.expect"
local loop = require "allot.async.loop"
local process = require "support.process"
local scratch = require "support.scratch"

describe("tasks", function()
  it("overlap their waits and hand back their results", function()
    local order, bell = {}, loop.bell()
    local function nap(wait, name)
      wait()
      order[#order + 1] = name
      bell:ring()
      return name, nil, 3
    end
    local slow = allot.spawn(nap, function() bell:wait() end, "slow")
    local quick = allot.spawn(nap, function() allot.sleep(0) end, "quick")
    assert.same({ "slow", nil, 3 }, { slow:await() })
    assert.equal("quick", (quick:await()))
    assert.same({ "quick", "slow" }, order)
  end)

  it("raise their error, with its line, where they are awaited", function()
    local task = allot.spawn(function() error("broken") end)
    expect.error(function() task:await() end, "loop_spec.lua:24: broken")
  end)

  it("may wait inside a coroutine of the user's own", function()
    local task = allot.spawn(function()
      allot.sleep(0)
      return coroutine.wrap(function()
        allot.sleep(0.001)
        return "inner"
      end)()
    end)
    assert.equal("inner", task:await())
  end)

  it("close their variables when cancelled", function()
    local closed = false
    local task = allot.spawn(function()
      local _ <close> = loop.defer(function() closed = true end)
      allot.sleep(1000)
    end)
    task:cancel()
    assert.is_true(closed)
    expect.error(function() task:await() end, "cancelled")
  end)

  it("are checked against the loop's invariants", function()
    local thread
    local task = allot.spawn(function()
      thread = coroutine.running()
      allot.sleep(0)
    end)
    coroutine.close(thread)
    expect.error(function() task:await() end, "only a suspended task is resumed")
  end)

  it("report a wait that can never end", function()
    expect.error(function()
      loop.wait(function() end)
    end, "can never happen")
  end)
end)

describe("allot SCRIPT.lua", function()
  it("passes arguments and finishes the script's tasks", function()
    local script = scratch.write(
      "s.lua",
      [[
      local allot = require "allot"
      allot.spawn(function(...) allot.sleep(0.01) print(arg[2], ...) end, ...)]]
    )
    local run = process.allot { script, "a", "--b" }
    assert.same({ 0, "--b\ta\t--b\n" }, { run.code, run.out })
  end)

  it("shows only the user's frames of an error", function()
    local script = scratch.write("s.lua", "local function f()\n require('allot').sleep('x')\nend\nf()\nreturn 1")
    local run = process.allot { script }
    assert.equal(1, run.code)
    expect.contains(run.err, script .. ':2: allot.sleep: the seconds must be a number of 0 or more, not "x"')
    expect.contains(run.err, script .. ":4: at the top level")
    assert.is_nil(run.err:find("loop.lua"))
  end)

  it("fails when a task that nobody awaits fails", function()
    local run = process.allot { scratch.write("s.lua", "require('allot').spawn(function() error('lost') end)") }
    assert.equal(1, run.code)
    expect.contains(run.err, "s.lua:1: lost")
  end)

  it("stops on Ctrl-C in a loop that never waits", function()
    local child = process.start_allot { scratch.write("s.lua", "io.stderr:write('go') while true do end") }
    process.wait_for(function() return child.err == "go" end)
    child:kill("sigint")
    assert.equal(130, child:wait().code)
  end)
end)
