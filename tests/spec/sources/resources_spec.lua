local Broker = require "support.broker"
local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local AMOUNT = { cpu = 0.5, memory = 512 }

local function ask(workload, amount, unit)
  workload.name = "db"
  local scenario = { capacity = type(amount) == "table" and amount or 8, unit = unit, workloads = { workload } }
  return allot.query(scenario, "db", amount)
end

local function served()
  return scratch.write(
    "served.lua",
    [[return { capacity = { cpu = 4, memory = 1024 }, unit = { memory = "MiB" }, workloads = {
      { name = "db", max = { cpu = 2 }, utility = function(amount) return amount.cpu * amount.memory end } } }]]
  )
end

local function expect_fatal(part, answer, message, fatal)
  assert.same({ nil, true }, { answer, fatal })
  expect.contains(message, part)
end

local function expect_served(utility)
  local workload = { utility = utility }
  assert.equal(256, ask(workload, AMOUNT, { cpu = "cores", memory = "MiB" }))
  expect_fatal('for memory, the query is in "GiB"', ask(workload, AMOUNT, { memory = "GiB" }))
  expect_fatal("is a table of cpu, but the server takes a table of cpu and memory", ask(workload, { cpu = 1 }))
  expect_fatal("is a number, but the server takes a table", ask(workload, 1, "MiB"))
  expect_fatal("cpu=3,memory=1 is outside its min and max", ask(workload, { cpu = 3, memory = 1 }))
  utility:close()
end

describe("an amount by resource", function()
  it("reaches each function as a table of its own", function()
    local function spoil(amount)
      assert.same(AMOUNT, amount)
      assert.is_nil(getmetatable(amount))
      amount.cpu = 9
      return 1
    end
    assert.equal(1, ask({ setup = spoil, warmup = 1, utility = spoil, teardown = spoil }, AMOUNT))
  end)

  it("fills a command's words, env and cwd, in every stage", function()
    local function stage(name)
      local line = ("echo %s {cpu} $SIZE ${PWD##*/} >> ../log; echo 1"):format(name)
      return allot.command { "sh", "-c", line, env = { SIZE = "{disk_2}" }, cwd = scratch.path("{disk_2}") }
    end
    assert(require("luv").fs_mkdir(scratch.path("7"), tonumber("700", 8)))
    local workload = { setup = stage "s", warmup = stage "w", utility = stage "u", teardown = stage "t" }
    assert.equal(1, ask(workload, { cpu = 0.25, disk_2 = 7 }))
    assert.same({ "s 0.25 7 7", "w 0.25 7 7", "u 0.25 7 7", "t 0.25 7 7" }, scratch.lines("log"))
  end)

  it(
    "has no {amount}",
    function() expect_fatal("write {cpu} and {memory}", ask({ utility = allot.command { "echo", "{amount}" } }, AMOUNT)) end
  )

  it("gets a warning for a mistyped placeholder, and only for that", function()
    local function warnings(word)
      local workloads = { { name = "db", utility = allot.command { "sh", "-c", "echo 1", "{cpu}", word } } }
      return table.concat(allot.negotiate({ capacity = AMOUNT, workloads = workloads }).warnings)
    end
    expect.contains(warnings "{ram}", "{ram} is no placeholder, and is passed as it stands. Did you mean {memory}?")
    assert.not_matches("placeholder", warnings "{memory}")
  end)

  it("must match the capacity in allot.query", function()
    local scenario = { capacity = AMOUNT, workloads = { { name = "db", utility = math.abs } } }
    expect.error(function() allot.query(scenario, "db", 1) end, "must be a table of cpu and memory, not a number")
    expect.error(function() allot.query(scenario, "db", { cpu = 1 }) end, "not a table of cpu")
  end)

  it("travels to a worker", function() expect_served(allot.worker { process.host, "serve", served() }) end)

  it("travels over NATS", function()
    local broker = Broker.start()
    broker:serve(served(), "--claim", "600")
    expect_served(allot.nats { url = broker.url })
  end)

  it("stops the run at a server that takes only numbers", function()
    local reply = [[{"id":1,"error":"the query needs an \"amount\" of 0 or more"}]]
    local old = allot.worker { "sh", "-c", 'read query; printf "%s\\n" "$0"; read query', reply }
    expect_fatal("upgrade allot there", ask({ utility = old }, AMOUNT))
    old:close()
  end)
end)
