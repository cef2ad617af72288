local Child = require "allot.sources.child"
local allot = require "allot"
local expect = require "support.expect"
local loop = require "allot.async.loop"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local timeouts = require "support.timeouts"
local uv = require "luv"

local function shell(line, options) return schema.merge({ "bash", "-c", line, cwd = scratch.path() }, options or {}) end

local function wait_for_lines(name, count)
  process.wait_for(function() return #scratch.lines(name) >= count end, name)
end

local function running()
  local pids = {}
  for _, pid in ipairs(scratch.lines("pids")) do
    if process.is_running(pid) then pids[#pids + 1] = pid end
  end
  return pids
end

-- Like `process.wait_for`, but the loop stands still, as it does while a model computes.
local function stay_busy_until(condition)
  local deadline = loop.now() + process.patience
  while not condition() do
    assert(loop.now() < deadline, "gave up waiting")
    uv.sleep(2)
  end
end

-- Three processes that ignore SIGTERM: one in a new session, an orphan in a new group, and the command itself.
local ESCAPING = [[trap '' TERM
  setsid sh -c 'echo $$ >>pids; exec sleep 1000' &
  (set -m; sleep 1000 & echo $! >>pids)
  echo $$ >>pids; wait]]

describe("what a command starts", function()
  it("has ended when its time-out is reported, wherever it went, and a bystander has not", function()
    local bystander = process.start { "sleep", "1000" }
    local timeout <close> = timeouts.hold(7)
    local query = allot.spawn(allot.command(shell(ESCAPING, { timeout = 7 })), 1)
    wait_for_lines("pids", 3)
    timeout.expire()
    expect.contains(select(2, query:await()), "timed out after 7 s")
    assert.same({}, running())
    assert.is_true(process.is_running(bystander.pid))
  end)

  it("has ended before the next command starts, if it was cancelled", function()
    local query = allot.spawn(allot.command(shell(ESCAPING)), 1)
    wait_for_lines("pids", 3)
    query:cancel()
    assert.equal(0, allot.command(shell "for p in $(cat pids); do test -e /proc/$p && echo; done | wc -l")(1))
  end)

  for _, kind in ipairs { "command", "worker" } do
    it(("ends when allot is killed, as a %s, and before a restart runs anything"):format(kind), function()
      local script = scratch.write("s.lua", ('print((require("allot").%s { "bash", "-c", ... }(1)))'):format(kind))
      local first = process.start_allot { script, ESCAPING, cwd = scratch.path() }
      wait_for_lines("pids", 3)
      first:kill("sigkill")
      first:wait()
      local survivors = "$(for p in $(cat pids); do test -e /proc/$p && echo; done | wc -l)"
      local line = kind == "command" and "echo %s" or [[read -r; echo "{\"id\":1,\"answer\":%s}"]]
      local second = process.allot { script, line:format(survivors), cwd = scratch.path() }
      assert.equal(0, tonumber(expect.exit(second, 0).out))
    end)
  end

  it("is noticed if it is still running at the end", function()
    for line, left_running in pairs { ["setsid sleep 1000 &"] = true, ["true & wait"] = false } do
      local child
      loop.wait(function(wake)
        child = assert(Child.start(shell(line), { on_output = function() end, on_end = wake }))
      end)
      assert.equal(left_running, child.left_running)
    end
  end)
end)

describe("what apply starts", function()
  it("outlives allot, and may print more than a pipe holds", function()
    local daemon = [[(until test -e go || ! test -e s.lua; do sleep 0.01; done
      seq 100000 && seq 100000 >&2 && echo >printed) & echo started]]
    local script = scratch.write("s.lua", 'print((require("allot").command { "bash", "-c", ... }:last_line {}))')
    assert.equal("started\n", expect.exit(process.allot { script, daemon, cwd = scratch.path() }, 0).out)
    scratch.write("go", "")
    wait_for_lines("printed", 1)
  end)

  it("ends with allot if apply has not finished", function()
    local script = scratch.write("s.lua", 'require("allot").command { "bash", "-c", ... }:last_line {}')
    local run = process.start_allot { script, ESCAPING, cwd = scratch.path() }
    wait_for_lines("pids", 3)
    run:kill("sigkill")
    process.wait_for(function() return #running() == 0 end)
  end)
end)

describe("a command's timing", function()
  it("leaves out the time for which allot was busy", function()
    local started = loop.now()
    local query = allot.spawn(allot.command(shell("echo $PPID >pids", { measure = "time" })), 1)
    stay_busy_until(function() return scratch.lines("pids")[1] and #running() == 0 end) -- Its supervisor has gone.
    local until_seen = loop.now() - started
    uv.sleep(50)
    local answer = query:await()
    assert.is_true(answer > 0 and answer <= until_seen)
  end)

  it("has no wait for a busy allot to read its output", function()
    local line = "head -c 9000000 /dev/zero; head -c 9000000 /dev/zero >&2; echo; echo 5; echo >printed"
    local query = allot.spawn(allot.command(shell(line)), 1)
    stay_busy_until(function() return scratch.lines("printed")[1] end)
    assert.equal(5, query:await())
  end)

  it("counts the CPU time of its children, as the shell does", function()
    local line = "(for ((i = 0; i < 30000; i++)); do :; done); LC_ALL=C; times >times"
    local command = allot.command(shell(line, { measure = "cpu" }))
    local started = loop.now()
    local answer = command(1)
    local most = (loop.now() - started) * #uv.cpu_info()
    local least = 0
    for minutes, seconds in scratch.read(scratch.path("times")):gmatch("(%d+)m([%d.]+)s") do
      least = least + 60 * minutes + seconds - 0.001 -- The shell rounds to milliseconds.
    end
    assert.is_true(answer > 0 and least <= answer and answer <= most)
    assert.is_true(command.answers_seconds)
  end)

  it("keeps CPU time apart from wall time in a journal, and refuses parse", function()
    local cpu = allot.command { "true", measure = "cpu" }
    assert.are_not.equal(allot.command({ "true", measure = "time" }).settings, cpu.settings)
    assert.are_not.equal(allot.command({ "true" }).settings, cpu.settings)
    expect.error(function() allot.command { "true", measure = "cpu", parse = "." } end, 'no use with measure = "cpu"')
  end)
end)

describe("descriptors", function()
  it("are not inherited, but for the standard three", function()
    local script = scratch.write("s.lua", 'print((require("allot").command { "sh", "-c", ... }:last_line {}))')
    local list = "for n in $(seq 0 99); do if test -e /proc/$$/fd/$n; then printf '%s ' $n; fi; done"
    assert.equal("0 1 2\n", expect.exit(process.shell('"$0" "$1" "$2" 7</dev/null 42</dev/null', script, list), 0).out)
  end)

  it("are waited for when there are too few for all jobs", function()
    local script = scratch.write(
      "s.lua",
      [[local allot = require "allot"
      local tasks, sum = {}, 0
      for i = 1, 60 do tasks[i] = allot.spawn(allot.command { "echo", "{amount}" }, i) end
      for _, task in ipairs(tasks) do sum = sum + assert(task:await()) end
      print(sum)]]
    )
    assert.equal(60 * 61 / 2, tonumber(expect.exit(process.shell('ulimit -n 80; "$0" "$1"', script), 0).out))
  end)
end)
