local allot = require "allot"
local expect = require "support.expect"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local process = require "support.process"
local scratch = require "support.scratch"
local timeouts = require "support.timeouts"

local function shell(line, options)
  return schema.merge({ "sh", "-c", line, "sh", "{amount}", cwd = scratch.path() }, options or {})
end

local function expect_all_ended()
  local pids = scratch.lines("pids")
  assert.is_true(#pids > 0)
  for _, pid in ipairs(pids) do
    process.wait_for(function() return not process.is_running(pid) end, "process " .. pid .. " to end")
  end
end

-- Starts a grandchild, and both ignore SIGTERM.
local STUBBORN = "trap '' TERM; sleep 1000 & echo $! >>pids; echo $$ >>pids; wait"

describe("a command", function()
  it("answers with its last line, or with what parse finds", function()
    assert.equal(0.3, allot.command(shell 'echo warming up; printf " %s \\r\\n\\n" $1')(0.3))
    assert.equal(7, allot.command(shell("echo took 7 ms; echo done", { parse = "took (%d+)" }))(1))
    assert.equal(4, allot.command(shell("echo abc", { parse = function(output) return #output end }))(1))
  end)

  it("gets names and amounts as arguments, never through a shell, and env and cwd", function()
    local name = "$(touch pwned); `x` 'q' %1 {amount}"
    local command = allot.command {
      "sh",
      "-c",
      'printf "%s|%s|%s\\n" "$1" "$SIZE" "$HOME" >seen; echo 1',
      "sh",
      "{workload}",
      env = { SIZE = "{amount}M" },
      cwd = scratch.path(),
    }
    allot.negotiate { capacity = 512, workloads = { { name = name, min = 512, utility = command } } }
    assert.same({ name .. "|512M|" .. os.getenv("HOME") }, scratch.lines("seen"))
    assert.same({}, scratch.lines("pwned"))
  end)

  it("fails with the command, the cause and the end of its standard error", function()
    for line, cause in pairs {
      ["echo 1; seq 100 >&2; exit 3"] = "exited with status 3; its standard error ends: 96 97 98 99 100",
      ["kill -SEGV $$"] = "was killed by SIGSEGV",
      ["echo nan"] = 'printed "nan" last, which is no finite number',
      ["echo 1e999"] = "no finite number",
      ["true"] = "printed nothing",
      ["head -c 5000000 /dev/zero | tr -c 1 0"] = "longer than the limit of 1 MiB",
    } do
      local answer, message, fatal = allot.command(shell(line))(5)
      assert.same({}, { answer, fatal })
      expect.contains(message, "sh -c ")
      expect.contains(message, cause)
    end
    local _, message, fatal = allot.command { "./no-such-program", retries = 3 }(1)
    assert.same({ "./no-such-program could not be started: no such file or directory", true }, { message, fatal })
  end)

  it("names a bad pattern", function()
    expect.error(function() allot.command { "echo", "1", parse = "(%d" }(1) end, "parse is no valid Lua pattern")
  end)

  it("is retried", function()
    local flaky = "echo >>tries; test $(wc -l <tries) -ge 3 && echo 8"
    assert.is_nil((allot.command(shell(flaky))(1)))
    assert.equal(8, allot.command(shell(flaky, { retries = 5 }))(1))
    assert.equal(3, #scratch.lines("tries"))
  end)

  it("has its whole process group ended at its time-out", function()
    local timeout <close> = timeouts.hold(0.3)
    local query = allot.spawn(allot.command(shell(STUBBORN, { timeout = 0.3 })), 1)
    process.wait_for(function() return #scratch.lines("pids") == 2 end)
    timeout.expire()
    expect.contains(select(2, query:await()), "timed out after 0.3 s")
    expect_all_ended()
  end)

  it("leaves nothing behind that it started in the background", function()
    assert.equal(2, allot.command(shell "sleep 1000 & echo $! >>pids; echo 2")(1))
    expect_all_ended()
  end)

  it("cannot exhaust memory with endless output", function()
    local script = scratch.write(
      "s.lua",
      [[print(select(2, require("allot").command { "sh", "-c", "yes >&2 & yes", timeout = 1 }(1)))]]
    )
    expect.contains(expect.exit(process.shell('ulimit -v 150000; "$0" "$1"', script), 0).out, "timed out")
  end)

  for signal, kind in pairs { sigint = "command", sigterm = "worker" } do
    it(("is ended with its group by %s as a %s, and the result so far is printed"):format(signal, kind), function()
      local scenario = scratch.write(
        "s.lua",
        ([[return { capacity = 9, workloads = { { name = "a", utility = math.sqrt },
        { name = "b", utility = require("allot").%s { "sh", "-c", %q, cwd = %q } } } }]]):format(
          kind,
          STUBBORN,
          scratch.path()
        )
      )
      local run = process.start_allot { "run", scenario, "--json" }
      process.wait_for(function() return #scratch.lines("pids") == 2 end)
      run:kill(signal)
      local result = expect.exit(run:wait(), 130):json()
      assert.same({ "interrupted", 1 }, { result.stopped, #result.samples })
      expect_all_ended()
    end)
  end
end)

describe("a worker", function()
  -- Answers with twice the amount, after doing whatever the case says.
  local function worker(cases, options)
    local script = [[echo $$ >>pids; while read -r line; do
      id=$(echo "$line" | sed 's/.*"id":\([0-9]*\).*/\1/'); amount=$(echo "$line" | sed 's/.*"amount":\([0-9]*\).*/\1/')
      case $amount in %s esac; echo "{\"id\":$id,\"answer\":$((2 * amount))}"; done]]
    return allot.worker(shell(script:format(cases), options))
  end

  it("serves a whole run from one process, and ends with it", function()
    local shared = worker("")
    assert.is_true(allot.negotiate({
      capacity = 20,
      jobs = 2,
      workloads = { { name = "a", utility = shared }, { name = "b", utility = shared, weight = 2 } },
    }).certified)
    assert.equal(1, #scratch.lines("pids"))
    expect_all_ended()
  end)

  it("is restarted when it dies, and blames only the query that kills it", function()
    local fragile = worker("13) echo doomed >&2; exit 9;;")
    local tasks = { allot.spawn(fragile, 1), allot.spawn(fragile, 13), allot.spawn(fragile, 3) }
    assert.same({ 2, 6 }, { tasks[1]:await(), (tasks[3]:await()) })
    expect.contains(select(2, tasks[2]:await()), "exited with status 9; its standard error ends: doomed")
    assert.equal(8, fragile(4))
  end)

  it("fails a query for a time-out, an error or garbage, and goes on", function()
    local timeout <close> = timeouts.hold(1)
    local moody = worker(
      [[1) sleep 1000;; 2) echo "{\"id\":$id,\"error\":\"no disk\"}";; 3) echo hello;;
      4) echo "{\"id\":$id,\"answer\":\"4\"}";; 5) yes | tr -d '\n';; 6) echo '{"id":999,"answer":1}';;]],
      { timeout = 1 }
    )
    for amount, cause in ipairs {
      "timed out after 1 s",
      "replied: no disk",
      'printed "hello"',
      'not "4"',
      "longer than the limit",
      "a reply to no query",
    } do
      local query = allot.spawn(moody, amount)
      if amount == 1 then
        process.wait_for(function() return scratch.lines("pids")[1] end)
        timeout.expire()
      end
      expect.contains(select(2, query:await()), cause)
      assert.equal(20, moody(10))
    end
    moody:close()
    expect_all_ended()
  end)
end)

describe("allot serve", function()
  local function scenario()
    return scratch.write(
      "s.lua",
      [[print("loading")
      return { capacity = 100, workloads = { { name = "a", weight = 5, minimize = true, max = 50, utility = function(x)
        io.write("chatter") return 100 - x end }, { name = "bad", utility = function() error("broken") end } } }]]
    )
  end

  it("answers raw, reports each bad line, and keeps its output clean", function()
    local input = '{"id":1,"workload":"a","amount":0.5}\r\n\nnonsense\n{"id":"x","workload":"b","amount":1}\n'
      .. '{"id":3,"workload":"bad","amount":1}\n{"id":4,"workload":"a","amount":"os.exit()"}\n'
      .. ("x"):rep(2 << 20)
      .. '\n{"id":5,"workload":"a","amount":51}'
    for _, run in ipairs {
      process.allot { "serve", scenario(), input = input },
      process.shell('"$0" serve "$1" <"$2"', scenario(), scratch.write("in", input)),
    } do
      local replies = {}
      for line in expect.exit(run, 0, "loading").out:gmatch("[^\n]+") do
        replies[#replies + 1] = assert(json.decode(line))
      end
      assert.same({ id = 1, answer = 99.5 }, replies[1])
      for k, cause in ipairs {
        "not a valid JSON",
        'no workload "b" here',
        "s.lua:3: broken",
        'needs an "amount"',
        "1 MiB",
        "outside",
      } do
        expect.contains(replies[k + 1].error, cause)
      end
    end
  end)

  it("is the other end of allot.worker", function()
    local remote = allot.worker { process.host, "serve", scenario() }
    local result = allot.negotiate { capacity = 50, workloads = { { name = "a", minimize = true, utility = remote } } }
    assert.same({ 50, -50 }, { result.allocation.a, result.value })
  end)
end)
