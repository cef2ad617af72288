local Broker = require "support.broker"
local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"
local timeouts = require "support.timeouts"

local function models()
  return scratch.write(
    "models.lua",
    [[
    return { capacity = 10, unit = "GiB", workloads = {
      { name = "missing", utility = require("allot").command { "./no-such-program" } },
      { name = "raising", utility = function() error("a slip") end },
      { name = "wordy", utility = function() return "many" end },
      { name = "narrow", max = 5, utility = math.sqrt },
      { name = "sound", utility = function(x) if x == 0 then return nil, "no room" end return x end },
    } }]]
  )
end

local function negotiate(source, name, unit)
  return allot.negotiate {
    capacity = 10,
    unit = unit,
    journal = scratch.path("journal"),
    workloads = { { name = name, failed_answer = 0, utility = source }, { name = "other", utility = math.sqrt } },
  }
end

local function expect_fatal(result, cause)
  expect.contains(result.error, cause)
  assert.is_false(result.certified)
  assert.is_nil(table.concat(scratch.lines("journal")):find('"failure"'))
end

local routes = {
  { "a worker", function() return allot.worker { process.host, "serve", models() } end },
  {
    "NATS",
    function()
      local broker = Broker.start()
      broker:serve(models())
      return allot.nats { url = broker.url }
    end,
  },
}

for _, route in ipairs(routes) do
  describe("through " .. route[1], function()
    it("a broken set-up or model is fatal, and leaves no failure in the journal", function()
      local source = route[2]()
      expect_fatal(negotiate(source, "missing"), "could not be started")
      expect_fatal(negotiate(source, "raising"), "a slip")
      expect_fatal(negotiate(source, "wordy"), "finite number")
      expect_fatal(negotiate(source, "narrow"), "outside its min and max")
    end)

    it(
      "another unit is refused, with both units",
      function()
        expect_fatal(negotiate(route[2](), "sound", "MiB"), 'the query is in "MiB", but the server counts in "GiB"')
      end
    )

    it("a failure at one amount still counts as the failed_answer", function()
      local result = negotiate(route[2](), "sound", "GiB")
      assert.is_true(result.certified, result.error)
      expect.contains(scratch.read(scratch.path("journal")), "no room")
    end)
  end)
end

describe("a worker", function()
  it(
    "that lacks the workload is fatal",
    function()
      expect_fatal(negotiate(allot.worker { process.host, "serve", models() }, "suond"), 'there is no workload "suond"')
    end
  )

  it("that fails before it is asked anything is broken", function()
    expect_fatal(negotiate(allot.worker { process.host, "serve", scratch.path("absent.lua") }, "a"), "absent.lua")
    expect_fatal(negotiate(allot.worker { "sh", "-c", "echo Welcome; cat >/dev/null" }, "a"), 'printed "Welcome"')
  end)

  it("that its first query brings down is not", function()
    local answer, message, fatal = allot.worker { "sh", "-c", "if read -r line; then exit 9; fi" }(1)
    assert.is_nil(answer or fatal)
    expect.contains(message, "status 9")
  end)

  it("is fatal if it says so, or uses the words of a server that cannot say so", function()
    for _, case in ipairs {
      { '"error":"no licence","fatal":true', true },
      { '"error":"no memory"' },
      { [["error":"there is no workload \"b\" here"]], true },
      { '"error":"./x could not be started: no such file or directory"', true },
      { '"error":"./x could not be started: no memory","fatal":false' },
    } do
      local worker = allot.worker { "sh", "-c", 'while read -r line; do echo "$0"; done', '{"id":1,' .. case[1] .. "}" }
      assert.equal(case[2], (select(3, worker(1))), case[1])
    end
  end)
end)

describe("a time-out over NATS", function()
  it("is fatal if no server took the query", function()
    local remote = allot.nats { url = Broker.start().url, timeout = 0.01, retries = 1 }
    expect_fatal(negotiate(remote, "sound"), "timed out after 0.01 s: no server took the query")
  end)

  it("is a failure at that amount if a server took it", function()
    local broker = Broker.start()
    local slow = [[return { capacity = 1, workloads = { { name = "a", utility = function()
      io.stderr:write("working") require("allot").sleep(1e6) end } } }]]
    local server = broker:serve(scratch.write("slow.lua", slow))
    local timeout <close> = timeouts.hold(77)
    local remote = allot.nats { url = broker.url, timeout = 77 }
    local query = allot.spawn(remote, 1, "a")
    process.wait_for(function() return server.err:find("working") and remote.session.waiting[1].stored end)
    timeout.expire()
    assert.same({ nil, "timed out after 77 s: no server answered through " .. broker.url }, { query:await() })
  end)
end)
