local allot = require "allot"
local errors = require "allot.base.errors"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local SCENARIO = 'return { capacity = 4, workloads = { { name = "web", utility = math.sqrt } } }'

local function pair()
  return { capacity = 9, workloads = { { name = "a", utility = math.sqrt }, { name = "b", utility = math.sqrt } } }
end

local function message_of(action)
  local ok, message = errors.protect(action)
  assert.is_false(ok)
  return message
end

describe("a common mistake is named:", function()
  it("a file of one kind in the place of another", function()
    local scenario = scratch.write("s.lua", SCENARIO)
    local strategy = scratch.write("t.lua", "return { choose = function() return {} end }")
    expect.exit(process.allot { scenario }, 0, "allot run " .. scenario)
    expect.exit(process.allot { strategy }, 0, "allot check --strategy " .. strategy)
    expect.exit(process.allot { "check", strategy }, 2, "is a strategy, not a scenario")
    expect.exit(process.allot { "run", strategy }, 2, "is a strategy, not a scenario")
    expect.exit(process.allot { "check", "--strategy", scenario }, 2, "is a scenario, not a strategy")
  end)

  it("one query in place of a list", function()
    local strategy = { choose = function() return { workload = "a", amount = 3 } end }
    expect.contains(allot.negotiate(pair(), { strategy = strategy }).error, "returns one query")
  end)

  it("a table in place of a name", function()
    local scenario, advice = pair(), 'write workload.name, which is "a" here'
    local workload, negotiation = scenario.workloads[1], allot.negotiation(scenario)
    local strategy = { choose = function(view) return { { workload = view.workloads[1], amount = 3 } } end }
    expect.contains(allot.negotiate(scenario, { strategy = strategy }).error, advice)
    expect.error(function() negotiation:tell(workload, 0, 0) end, advice)
    expect.error(function() negotiation:tell(negotiation:ask()[1], 0) end, "write query.workload")
    expect.error(function() allot.query(scenario, workload, 1) end, advice)
    expect.error(function() allot.samples({ capacity = 2, workloads = { "a" } }):bounds(workload, 1) end, advice)
  end)

  it("a dot for a colon, and a colon for a dot", function()
    local samples = allot.samples { capacity = 2, workloads = { "a" } }
    local surfaces = allot.samples { capacity = { cpu = 2, disk = 2 }, workloads = { "a" } }
    local negotiation, task = allot.negotiation(pair()), allot.spawn(function() end)
    task:await()
    for advice, action in pairs {
      ["samples:add(...)"] = function() samples.add("a", 1, 1) end,
      ["samples:minimax(...)"] = function() return samples.minimax {} end,
      ["samples:corners(...)"] = function() surfaces.corners("a") end,
      ["negotiation:ask(...)"] = function() negotiation.ask(2) end,
      ["negotiation:tell(...)"] = function() negotiation.tell("a", 0, 0) end,
      ["task:await(...)"] = function() task.await() end,
      ["a dot, not a colon: .negotiate(...)"] = function() allot:negotiate(pair()) end,
      ['there is no workload "z"'] = function() samples:add("z", 1, 1) end,
    } do
      expect.contains(message_of(action), advice)
    end
  end)

  it("a convex shape", function()
    local scenario = pair()
    scenario.workloads[1].shape = "convex"
    expect.error(function() allot.negotiate(scenario) end, "A convex cost under minimize")
    expect.exit(process.allot { "solve", "x.csv", "--capacity", "1", "--shape", "convex" }, 2, "the opposite promise")
  end)

  it("a character that Lua does not take, with its line", function()
    for line, advice in pairs {
      ['local s = "é—"\u{200B}'] = ":2: there is a zero-width space (U+200B)",
      ["local\u{A0}s"] = ":2: there is a no-break space",
      ["local\160s"] = ":2: there is a no-break space",
      ["local s = “a”"] = ":2: there is a typographic quote (U+201C)",
      ['local s = "a”'] = ":2: the string has no end, and there is a typographic quote (U+201D)",
      ["local größe"] = ':2: Lua takes "ö"',
    } do
      expect.exit(process.allot { scratch.write("s.lua", "-- “ok”\n" .. line .. "\n") }, 2, advice)
    end
  end)

  it("a Lua file in Windows-1252, which is read", function()
    local child = process.allot { "run", scratch.write("s.lua", (SCENARIO:gsub("web", "\128 caf\233"))), "--json" }
    expect.exit(child, 0, "Save it as UTF-8")
    assert.same({ ["€ café"] = 4 }, child:json().allocation)
  end)
end)
