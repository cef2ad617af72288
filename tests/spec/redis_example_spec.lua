local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"
local uv = require "luv"

local NAMES = { "sessions", "pages", "search" }

local function environment()
  return process.environment {
    PATH = process.root .. "/build/tools/redis:" .. os.getenv("PATH"),
    TMPDIR = scratch.path(),
  }
end

local function ask(name, ...) return process.run { "redis-cli", "-s", scratch.path("redis/" .. name .. ".sock"), ... } end

local function held()
  local amounts = {}
  for _, name in ipairs(NAMES) do
    amounts[name] = tonumber(ask(name, "CONFIG", "GET", "maxmemory").out:match("%d+")) / 1024
  end
  return amounts
end

local function start(...) return process.start_allot { env = environment(), "run", "examples/redis.lua", "--json", ... } end

local function shut_down()
  for _, name in ipairs(NAMES) do
    ask(name, "SHUTDOWN")
  end
end

describe("the Redis example", function()
  it("leaves the servers with the split that it reports", function()
    finally(shut_down)
    local result = start("--max-queries=9", "--tolerance=0", "--", scratch.path("redis")):wait():json()
    assert.is_nil(result.error)
    assert.same(result.allocation, held())
    -- Each server's keys take several times its minimum, so its hits at the two ends are far apart.
    for i = 1, #NAMES do
      assert.is_true(result.samples[i].answer < result.samples[i + #NAMES].answer)
    end
  end)

  it("does so after Ctrl-C in mid-run too", function()
    finally(shut_down)
    local journal = scratch.path("j")
    -- With this tolerance and budget, only the signal ends it.
    local child = start("--journal", journal, "--tolerance=0", "--max-queries=1000000", "--", scratch.path("redis"))
    process.wait_for(
      function()
        return child.code or uv.fs_stat(journal) and select(2, scratch.read(journal):gsub('"type":"answer"', "")) >= 7
      end
    )
    child:kill("sigint")
    assert.same(expect.exit(child:wait(), 130):json().allocation, held())
  end)

  it("ends its own servers, and leaves nothing of them", function()
    assert.is_nil(start("--max-queries=6"):wait():json().error)
    assert.equal("", process.run({ "ls", scratch.path() }).out)
  end)

  it("names the package that it needs", function()
    local env = process.environment { PATH = scratch.path() }
    expect.exit(process.allot { "run", "examples/redis.lua", env = env }, 2, "install the package redis-server")
  end)
end)
